#pragma once

#include "runtime/sim/simulate.hpp"

namespace headway::sim {

/// Warms the replications up until their average response has settled, forgets all that, and then measures for twice
/// as long each round, until the precision or the work cap is reached. Throws Backlog if there is no steady state.
results::Simulated run_to_steady_state(const Simulator& simulator, const Options& options, Monitor& monitor);

}  // namespace headway::sim
