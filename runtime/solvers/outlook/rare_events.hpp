// What a simulation of a given length is likely to miss.
//
// A server stalls for 100 s once in ten million visits. A run of a million visits sees no stall, and its replications
// agree closely on a mean wait that is far too low. The graph says how much of each mean such events carry, and how
// often they come, so the simulator can add the part that it cannot have seen to its interval.
#pragma once

#include "runtime/results/outlook.hpp"
#include "runtime/solvers/outlook/offered_load.hpp"

namespace headway::solvers {

/// The outlook must have its rate of events.
void add_rare_events(OfferedLoad& offered, results::Outlook& outlook);

}  // namespace headway::solvers
