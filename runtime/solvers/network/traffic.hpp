#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// Solves the traffic equations for the present shares of drops: visits per request, and the rates of open flows.
void solve_traffic(Network& network);

/// Each state's chance of success.
void solve_success(Network& network);

/// Offsets that are not uniform, a scheduler and a cache of keys can all leave a device far less to do than estimated.
bool rests_on_estimates(const Network& network, const Center& center);

/// The centers to look at. Those that no dropping queue leads to can be judged before the drops are known.
enum class Suspects : uint8_t { BeforeDrops, All };

/// Throws Unstable if open flows alone bring some center all the work that it can do.
void require_stability(const Network& network, Suspects suspects);

}  // namespace headway::solvers
