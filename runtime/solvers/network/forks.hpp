// A fork's time by the array solver's method (solvers/array/fork_join.hpp). Each arm is its service times and one wait.
#pragma once

#include "runtime/solvers/network/block.hpp"

namespace headway::solvers {

/// If nobody waits.
Law fork_alone(Network& network, const Block& block);
/// With the present waits of its flows, under open arrivals.
Law fork_under_load(Network& network, const Block& block);
/// Under processor sharing and with repeated visits, a long service brings a long wait, which that leaves out.
bool has_known_tail(const Network& network, const Block& block);

}  // namespace headway::solvers
