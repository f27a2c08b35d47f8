#pragma once

#include "runtime/results/results.hpp"
#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// The metrics of a solved network. Those that are unknown are left out, and those that are infinite listed apart.
void collect_metrics(Network& network, results::Analytic& result);

}  // namespace headway::solvers
