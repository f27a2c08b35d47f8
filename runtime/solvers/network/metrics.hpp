#pragma once

#include "runtime/results/results.hpp"
#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// The metrics of a solved network. Those that are infinite or unknown are left out.
results::Metrics collect_metrics(Network& network);

}  // namespace headway::solvers
