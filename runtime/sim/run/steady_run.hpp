#pragma once

#include "runtime/sim/simulate.hpp"

namespace headway::sim {

/// Warms the replications up for as long as the outlook demands and until their average response has settled, forgets
/// all that, and then measures for twice as long each round, until it has covered the model's slowest changes and
/// reached the precision, or the work cap. Throws Backlog if there is no steady state.
results::Simulated run_to_steady_state(const Simulator& simulator, const results::Outlook& outlook,
                                       const Options& options, Monitor& monitor);

}  // namespace headway::sim
