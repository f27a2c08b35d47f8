#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// Adds the centers, and the flows of each state that takes time. Throws Unsupported and ValueError.
void build_centers(Network& network);

}  // namespace headway::solvers
