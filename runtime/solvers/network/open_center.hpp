#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// Solves a center that only open flows visit, by the best formula that applies. Throws Unsupported.
void solve_open_center(Network& network, Center& center);

}  // namespace headway::solvers
