#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// Fills in the traffic and the states. A request variable keeps its value along a route, so a branch on one splits the
/// states after it for as long as the variable matters. Throws Unsupported and Unstable.
void build_chain(Network& network);

}  // namespace headway::solvers
