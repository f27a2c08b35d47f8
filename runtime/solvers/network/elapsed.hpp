// The time from a request's arrival to the end of a named path, in a solved network.
#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

struct Elapsed {
  double mean = 0;
  /// Null if it is not known.
  TimeDistributionPtr time{};
  /// Those that a request may have passed by then.
  std::vector<FlowId> flows{};
  /// Getting there says nothing about a request's times so far, as a branch on one of its variables would.
  bool is_unbiased = true;
};

/// Gives nothing for one member of a group, for a path that ends inside a block or a loop, or after a possible drop.
std::optional<Elapsed> elapsed_until(Network& network, const results::Subject& path);

}  // namespace headway::solvers
