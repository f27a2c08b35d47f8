#include "runtime/solvers/network/regions.hpp"

#include <algorithm>
#include <map>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/members.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

std::vector<double> shares_of_members(const Network& network, const Members& members, const graph::Formula& member) {
  std::vector<double> shares(static_cast<size_t>(member.limit));
  if (const auto fixed = graph::constant_value(network.graph.exprs, member.expr)) {
    shares[static_cast<size_t>(*fixed)] = 1;
    return shares;
  }
  const auto stands_alone = [](const Center& center) { return center.member.has_value(); };
  if (!members.is_even(member) || std::ranges::any_of(network.centers, stands_alone)) return {};
  std::ranges::fill(shares, 1 / member.limit);
  return shares;
}

RegionUse use_through(Network& network, const std::vector<StateId>& entrances, bool with_times) {
  RegionUse use{network.states[entrances.front()].workload};
  const Traffic& traffic = network.traffic[use.workload];
  std::set<StateId> inside;
  std::set<StateId> ends;
  for (const StateId id : entrances) {
    const RouteState& state = network.states[id];
    const Passage passage = through_region(network, id);
    inside.insert(passage.states.begin(), passage.states.end());
    ends.insert(passage.ends.begin(), passage.ends.end());
    use.entered += traffic.rate * state.visits;
    if (std::ranges::any_of(network.states, [](const RouteState& each) { return each.fails > 0; })) {
      const LogPmf time = outcome_of(network, passage).succeeded.time;
      use.successful_time += traffic.rate * state.visits * time.weight() * time.mean();
    }
    use.rate_exact = use.rate_exact && traffic.rate_exact && state.visits_exact;
    use.times.emplace_back(traffic.rate * state.visits, with_times ? response_distribution(network, passage) : nullptr);
  }
  for (const StateId id : inside) std::ranges::copy(network.states[id].flows, std::back_inserter(use.flows));
  use.failing = failures_in(network, inside);
  stats::Ratio success;
  for (const StateId id : ends)
    success += {network.states[id].visits * network.states[id].success, network.states[id].visits};
  use.later_success = success.value().value_or(1);
  return use;
}

}  // namespace

IdVector<DeviceId, std::vector<RegionUse>> uses_of_regions(Network& network) {
  constexpr size_t most_with_times = 100;
  std::map<graph::NodeId, std::vector<StateId>> entrances;
  for (const StateId id : network.states.ids()) {
    if (std::holds_alternative<graph::Enter>(network.node_of(id).step))
      entrances[network.states[id].node].push_back(id);
  }
  IdVector<DeviceId, std::vector<RegionUse>> uses(network.graph.devices.size());
  if (entrances.empty()) return uses;
  const Members members(network);
  for (const auto& [node, states] : entrances) {
    const auto& enter = std::get<graph::Enter>(network.graph.nodes[node].step);
    RegionUse use = use_through(network, states, entrances.size() <= most_with_times);
    use.shares = shares_of_members(network, members, enter.member);
    uses[enter.region].push_back(std::move(use));
  }
  return uses;
}

}  // namespace headway::solvers
