#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// Solves the closed workloads and the centers that they visit, open flows there included. Workloads that never meet
/// are solved apart. Throws Unsupported.
void solve_closed_centers(Network& network);

}  // namespace headway::solvers
