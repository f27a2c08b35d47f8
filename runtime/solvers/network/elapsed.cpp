#include "runtime/solvers/network/elapsed.hpp"

#include <algorithm>

#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

/// From the start of the route to the state, through every state that leads there.
std::optional<Passage> passage_to(const Network& network, const Digraph& edges, StateId end) {
  if (network.states[end].nested || reachable(edges, edges[end.index])[end.index]) return std::nullopt;
  Passage passage{*network.traffic[network.states[end].workload].entry, {}, {end}};
  const std::vector<bool> leads_there = reachable(reversed(edges), {end.index});
  for (const StateId id : network.states.ids()) {
    if (leads_there[id.index]) passage.states.insert(id);
  }
  return passage;
}

/// Per request, summed over its visits to the end. Each visit on the way adds its time to all that follow from it.
double total_time(const Network& network, const Passage& passage) {
  std::vector<MatrixEntry> onward;
  std::vector<double> added(network.states.size());
  for (const StateId id : passage.states) {
    const RouteState& state = network.states[id];
    double time = 0;
    for (const Flow& flow : network.flows_at(state))
      time += flow.share * network.centers[flow.center].copies * (flow.wait + flow.in_service);
    for (const Transition& way : state.next) {
      if (!passage.states.contains(way.to)) continue;
      onward.push_back({way.to.index, id.index, way.chance});
      added[way.to.index] += way.chance * state.visits * time;
    }
  }
  if (!std::ranges::all_of(added, [](double time) { return std::isfinite(time); })) return HUGE_VAL;
  return solve_or_refuse(onward, added)[passage.ends.begin()->index];
}

std::set<StateId> ends_of(const Network& network, const results::Subject& path) {
  std::set<StateId> ends;
  for (const StateId id : network.states.ids()) {
    const auto* enter = std::get_if<graph::Enter>(&network.node_of(id).step);
    if (enter != nullptr && enter->region == path.device &&
        (!path.workload || path.workload == network.states[id].workload))
      ends.merge(through_region(network, id).ends);
  }
  return ends;
}

}  // namespace

std::optional<Elapsed> elapsed_until(Network& network, const results::Subject& path) {
  constexpr size_t most_ends = 100;
  const std::set<StateId> ends = ends_of(network, path);
  if (path.member || ends.size() > most_ends) return std::nullopt;
  const Digraph edges = state_graph(network);
  Elapsed result;
  stats::Ratio mean;
  std::vector<std::pair<double, TimeDistributionPtr>> times;
  for (const StateId end : ends) {
    const std::optional<Passage> passage = passage_to(network, edges, end);
    if (!passage) return std::nullopt;
    for (const StateId id : passage->states) {
      std::ranges::copy(network.states[id].flows, std::back_inserter(result.flows));
      if (std::holds_alternative<graph::Branch>(network.node_of(id).step)) result.is_unbiased = false;
    }
    const double rate = network.traffic[network.states[end].workload].rate;
    mean += {rate * total_time(network, *passage), rate * network.states[end].visits};
    times.emplace_back(rate * network.states[end].visits, response_distribution(network, *passage));
  }
  const auto drops = [&](FlowId id) {
    return network.centers[network.flows[id].center].dropped > 0 || network.states[network.flows[id].state].fails > 0;
  };
  if (!mean.value() || std::ranges::any_of(result.flows, drops)) return std::nullopt;
  result.mean = *mean.value();
  result.time = mixture(times);
  return result;
}

}  // namespace headway::solvers
