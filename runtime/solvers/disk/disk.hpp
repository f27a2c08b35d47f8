// A disk whose requests fall independently on its cylinders, and uniformly around its platter.
//
// A seek of 4 ms, half of a turn of 10 ms, and 100 kB at 100 MB/s make a mean service time of 10 ms.
#pragma once

#include <vector>

#include "runtime/solvers/kinds.hpp"

namespace headway::solvers::disk {

/// The time of one request when they are served in order of arrival: the overhead, a seek over the gap between two
/// cylinders, a uniform latency and the transfer. The draws in it are new ones. Without `offsets`, cylinders are
/// uniform.
graph::ExprId service_time(graph::ExprBuilder& build, const graph::Disk& disk, graph::ExprId overhead,
                           graph::ExprId size, graph::ExprId op, const Pmf* offsets = nullptr);

/// Bytes per second, for requests on uniform cylinders.
double mean_transfer(const graph::Disk& disk);

/// The speed with 1, 2, ... present, relative to serving in order. `mean_service` is the mean of that time, and
/// `absent` says by how many the scheduler's choice falls short of the number present on average.
///
/// With k to choose among, a sweeping or greedy arm serves about 1.5 k in each crossing, so a seek is as long as the
/// least of 1.5 k + 0.5 uniform distances. Shortest positioning time takes the least of k independent ones.
std::vector<double> scheduling_speeds(const graph::Disk& disk, double mean_service, double absent);

/// With so few cylinders that uniform requests seek as far on average as these offsets do.
graph::Disk narrowed(graph::Disk disk, const Pmf* offsets);

/// The chance that a read finds its data in the buffer: that it lies within half a buffer of the one before.
double buffer_hit_chance(const graph::Disk& disk, const Pmf& offsets);

std::unique_ptr<Drive> make_drive(const graph::Disk& disk, RandomVariables& random, const Pmf* offsets);
KindSolver solver_for(const graph::Disk& disk);

}  // namespace headway::solvers::disk
