// A block as a flow-equivalent server: its speed with n requests inside is that of a closed product-form network of its
// queues with n users (Chandy, Herzog and Woo).
#pragma once

#include "runtime/solvers/network/block.hpp"

namespace headway::solvers {

/// Relative to one request alone. A fork's time grows with n as its slowest arm's does (after Varki).
std::vector<double> speeds_of(Network& network, const Block& block, size_t most);

/// What waiting would add to a passage if its queues had product form and nothing limited the number inside.
double unlimited_delay(const Network& network, const Block& block);

}  // namespace headway::solvers
