#pragma once

#include "runtime/sim/simulate.hpp"

namespace headway::sim {

/// Runs from an empty system for a number of requests or a time, or until the finite arrivals have been served. Throws
/// Backlog if the requests in flight would not fit in memory.
results::Simulated run_fixed_length(const Simulator& simulator, const results::Outlook& outlook, const Options& options,
                                    Monitor& monitor);

}  // namespace headway::sim
