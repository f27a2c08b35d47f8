// A queue with exponential service whose Poisson arrivals go round some phases of exponential length: a
// quasi-birth-and-death process, solved by Latouche and Ramaswami's logarithmic reduction.
#pragma once

#include <optional>
#include <vector>

#include "runtime/graph/devices.hpp"

namespace headway::solvers {

/// Times are in mean service times.
struct LoadPhase {
  double work;
  double length;
};

/// The mean number present at a stable queue with no capacity. Gives nothing where rounding would spoil it.
std::optional<double> modulated_population(const graph::Queue& queue, const std::vector<LoadPhase>& phases);

}  // namespace headway::solvers
