// From the graph to the machine. Each step of a route, and each visit to a device, is written out in the machine's
// primitives. `timeout(1 s, retries = 1) { db }` becomes:
//
//   timeout    attempt = 1                                                       -> attempt
//   attempt    await one branch, else retry; start it at visit.db; pause for 1 s -> retry
//   visit.db   arrive at the station db                                          -> join
//   join       end the branch, which takes its parent out of the pause
//   retry      give up on the branch; if attempt <= 1 -> back_off, else -> fail
//   back_off   attempt += 1; pause                                               -> attempt
#pragma once

#include "compiler/machine/machine.hpp"

namespace headway::machine {

/// The graph must outlive the machine.
Machine expand(const graph::Graph& graph);

}  // namespace headway::machine
