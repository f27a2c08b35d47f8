#pragma once

#include "runtime/solvers/network/block.hpp"

namespace headway::solvers {

/// Throws Unsupported where the methods for blocks would be far off.
void require_support(Network& network, const Block& block);
/// The same for what `async` starts.
void require_support_of_async(const Network& network);

}  // namespace headway::solvers
