// How the visits of one request to one center hang together: one soon after another, or at the same instant.
//
// In `repeat(2) { q }` half of the visits have another ahead, so q has 1.5 revisits.
#include <algorithm>
#include <cmath>

#include "runtime/solvers/network/streams.hpp"

namespace headway::solvers {
namespace {

/// How far a visit to the state leaves a request's next visit to the center immediate.
double immediacy(const Network& network, const RouteState& state, const Center& center,
                 const IdVector<CenterId, double>& loads) {
  const double load = loads[network.flows[center.flows.front()].center];
  const double relaxation = total_of(network, center).service.mean / center.queue->servers / std::pow(1 - load, 2);
  double kept = 1;
  for (const Flow& flow : network.flows_at(state)) {
    const Center& other = network.centers[flow.center];
    if (&other == &center) continue;
    const double time = flow.service.moments.mean;
    kept -= flow.share * other.copies * (loads[flow.center] >= load ? 1 : time / (time + relaxation));
  }
  return std::max(0.0, kept);
}

double revisits_of(const Network& network, const Center& center, const IdVector<CenterId, double>& loads) {
  std::vector<MatrixEntry> onward;
  std::vector<double> own(network.states.size());
  for (const Flow& flow : network.flows_at(center)) own[flow.state.index] += flow.share * flow.service.moments.mean;
  for (const StateId id : network.states.ids()) {
    const RouteState& state = network.states[id];
    const Traffic& traffic = network.traffic[state.workload];
    const double kept = immediacy(network, state, center, loads);
    for (const Transition& way : state.next) {
      if (!way.enters && kept > 0 && (!traffic.endless || traffic.entry != way.to))
        onward.push_back({id.index, way.to.index, kept * way.chance});
    }
  }
  const std::vector<double> ahead = solve_or_refuse(onward, own);
  stats::Ratio work;
  for (const Flow& flow : network.flows_at(center)) {
    const double mean = flow.service.moments.mean;
    work += {flow.rate * (mean + ahead[flow.state.index] - own[flow.state.index]), flow.rate * mean};
  }
  return work.value().value_or(1);
}

using Counts = std::map<CenterId, double>;

/// The visits that begin at once when a request comes to each state. A loop in which no time passes counts once.
IdVector<StateId, Counts> visits_at_once(const Network& network) {
  IdVector<StateId, Counts> counts(network.states.size());
  std::vector<std::vector<uint32_t>> components = strong_components(state_graph(network));
  std::ranges::reverse(components);
  for (std::vector<uint32_t>& component : components) {
    std::ranges::sort(component, std::greater());
    for (const uint32_t index : component) {
      const RouteState& state = network.states[StateId(index)];
      Counts own;
      for (const Flow& flow : network.flows_at(state)) {
        if (network.centers[flow.center].queue) own[flow.center] += flow.share;
      }
      for (const Transition& way : state.next) {
        if (!way.enters && !state.flows.empty()) continue;
        for (const auto& [center, count] : counts[way.to]) own[center] += way.chance * count;
      }
      counts[StateId(index)] = std::move(own);
    }
  }
  return counts;
}

}  // namespace

void find_revisits(Network& network) {
  constexpr size_t most_steps = 300'000;
  IdVector<CenterId, double> loads;
  for (const Center& center : network.centers)
    loads.add(center.queue && !center.is_block && !center.flows.empty() ? std::min(0.99, load_of(network, center)) : 0);
  Digraph edges;
  for (const RouteState& state : network.states) {
    std::vector<uint32_t>& next = edges.emplace_back();
    for (const Transition& way : state.next) {
      if (!way.enters) next.push_back(way.to.index);
    }
  }
  size_t steps = 0;
  for (const CenterId id : network.centers.ids()) {
    Center& center = network.centers[id];
    if (loads[id] == 0 || center.copies > 1 || center.model || !center.fed_back || steps > most_steps) continue;
    std::vector<uint32_t> after;
    for (const Flow& flow : network.flows_at(center))
      std::ranges::copy(edges[flow.state.index], std::back_inserter(after));
    const std::vector<bool> later = reachable(edges, after);
    if (std::ranges::none_of(network.flows_at(center), [&](const Flow& flow) { return later[flow.state.index]; }))
      continue;
    center.revisits = revisits_of(network, center, loads);
    steps += edges.size();
  }
}

std::map<CenterId, double> simultaneous_visits(const Network& network) {
  const auto starts_work = [&](StateId id) { return std::holds_alternative<graph::Async>(network.node_of(id).step); };
  if (std::ranges::none_of(network.graph.nodes,
                           [](const graph::Node& node) { return std::holds_alternative<graph::Async>(node.step); }))
    return {};
  const IdVector<StateId, Counts> counts = visits_at_once(network);
  Counts pairs;
  for (const StateId id : network.states.ids()) {
    const RouteState& state = network.states[id];
    if (!starts_work(id)) continue;
    const Counts& later = counts[state.next.back().to];
    for (const auto& [center, count] : counts[state.next.front().to]) {
      if (later.contains(center))
        pairs[center] += 2 * network.traffic[state.workload].rate * state.visits * count * later.at(center);
    }
  }
  return pairs;
}

}  // namespace headway::solvers
