#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// The variability of the arrivals at each center, by Whitt's linear equations for splitting, merging and passing
/// through a queue (The Queueing Network Analyzer, 1983). The rates of open flows must be known.
void solve_variability(Network& network);

}  // namespace headway::solvers
