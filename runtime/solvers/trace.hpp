#pragma once

#include "runtime/results/results.hpp"

namespace headway::solvers {

/// What can be said of a trace without simulating it, for the devices that every record reaches once: an LRU cache's
/// misses at every capacity, and a drum's queues at the trace's rate and burstiness. Gives nothing if the model has no
/// such device. Throws FileError and DataError.
std::optional<results::Analytic> solve_trace(const graph::Graph& graph);

}  // namespace headway::solvers
