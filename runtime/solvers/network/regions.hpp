// What goes on inside the components and measured paths of a solved network.
#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// One step that enters a region.
struct RegionUse {
  graph::WorkloadId workload;
  /// Per second.
  double entered = 0;
  bool rate_exact = true;
  /// Those inside it, but for the ones inside blocks, whose time counts at the block.
  std::vector<FlowId> flows{};
  /// Per second: those who fail inside other than by a drop; and then the time of those who succeed.
  double failing = 0;
  double successful_time = 0;
  /// The chance of success for a request that has left it.
  double later_success = 1;
  /// The distribution of its time for each kind of request, with their rate. It is null where it is not known.
  std::vector<std::pair<double, TimeDistributionPtr>> times{};
  /// Each member's share of the requests. Empty if the members' times may differ.
  std::vector<double> shares{};
};

IdVector<DeviceId, std::vector<RegionUse>> uses_of_regions(Network& network);

}  // namespace headway::solvers
