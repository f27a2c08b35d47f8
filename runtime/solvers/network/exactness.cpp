// Finds which results are exact.
//
// Poisson arrivals pass a, with a fixed service time, and then b. The arrivals at a are clean, so M/G/1 is exact there.
// But a has no product form, so those at b are not.
#include "runtime/solvers/network/exactness.hpp"

#include <algorithm>
#include <map>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/device_model.hpp"

namespace headway::solvers {
namespace {

bool has_product_form(const Network& network, const Center& center) {
  using graph::Discipline;
  if (!center.queue) return !center.is_block || !center.device;
  if (center.model) return center.model->is_equivalent_for(most_present(network, center));
  if (center.queue->outages || center.queue->is_bounded() || center.room || network.goes_cold(center) ||
      center.queue->discipline == Discipline::ShortestJobFirst)
    return false;
  const Total total = total_of(network, center);
  return center.queue->discipline == Discipline::ProcessorSharing || (total.same_exponential && total.same_priority);
}

void mark_feedback(Network& network, const Digraph& influence) {
  const size_t states = network.states.size();
  for (const std::vector<uint32_t>& component : strong_components(influence)) {
    for (const uint32_t vertex : component) {
      if (vertex >= states) network.centers[CenterId(vertex - states)].fed_back = component.size() > 1;
    }
  }
}

void mark_held_up(Network& network) {
  std::vector<uint32_t> blocking;
  for (const Flow& flow : network.flows) {
    if (network.centers[flow.center].room) blocking.push_back(flow.state.index);
  }
  if (blocking.empty()) return;
  const std::vector<bool> before = reachable(reversed(state_graph(network)), blocking);
  for (const Flow& flow : network.flows) {
    Center& center = network.centers[flow.center];
    center.is_held_up = center.is_held_up || (center.queue && !center.is_block && before[flow.state.index]);
  }
}

/// What is left to chance in a user's cycle.
struct Chance {
  /// Some time, which then moves the user against all others by an amount that never recurs.
  bool is_continuous = false;
  /// Anything at all, which at least parts two users who are in step.
  bool exists = false;

  void add(const graph::Spread& spread, bool is_time) {
    is_continuous = is_continuous || (is_time && spread.has_density);
    exists = exists || spread.is_random;
  }
};

std::map<graph::WorkloadId, Chance> chances_of(const Network& network, const graph::Spreads& spreads,
                                               const std::vector<graph::WorkloadId>& workloads) {
  std::map<graph::WorkloadId, Chance> chances;
  for (const graph::WorkloadId id : workloads) {
    Chance& chance = chances[id];
    if (!network.traffic[id].endless)
      chance.add(spreads[std::get<graph::Users>(network.graph.workloads[id].source).think.expr], true);
  }
  for (const RouteState& state : network.states) {
    const auto chance = chances.find(state.workload);
    if (chance == chances.end() || state.visits == 0) continue;
    const graph::Node& node = network.graph.nodes[state.node];
    for (const graph::Formula& formula : formulas(node))
      chance->second.add(spreads[formula.expr], formula.role == graph::Role::Time);
    const bool counts = std::holds_alternative<graph::Loop>(node.step);
    if (!counts && std::ranges::count_if(state.next, [](const Transition& way) { return way.chance > 0; }) > 1)
      chance->second.exists = true;
  }
  return chances;
}

/// Whether a user's time there depends on who else is present.
bool is_contended(const Network& network, const Center& center) {
  return center.queue && most_present(network, center) > (center.queue->speedup.empty() ? center.queue->servers : 1);
}

/// Then the users' order does not matter, since all are always present.
bool is_never_left(const Network& network, const std::vector<graph::WorkloadId>& workloads, CenterId center) {
  const auto is_ours = [&](graph::WorkloadId id) { return std::ranges::binary_search(workloads, id); };
  const auto leads_away = [&](const Flow& flow) {
    return is_ours(flow.workload) && flow.center != center &&
           network.states[flow.state].visits * flow.service.moments.mean > 0;
  };
  const auto thinks = [&](graph::WorkloadId id) { return network.traffic[id].pause.mean > 0; };
  return network.centers[center].copies == 1 && std::ranges::none_of(workloads, thinks) &&
         std::ranges::none_of(network.flows, leads_away);
}

}  // namespace

bool forgets_its_start(const Network& network, const graph::Spreads& spreads,
                       const std::vector<graph::WorkloadId>& workloads, const std::vector<CenterId>& queues) {
  if (queues.empty() || (queues.size() == 1 && is_never_left(network, workloads, queues.front()))) return true;
  const std::map<graph::WorkloadId, Chance> chances = chances_of(network, spreads, workloads);
  bool is_stirred = false;
  std::set<graph::WorkloadId> contenders;
  for (const CenterId id : queues) {
    if (!is_contended(network, network.centers[id])) continue;
    for (const Flow& flow : network.flows_at(network.centers[id])) {
      if (network.states[flow.state].visits == 0) continue;
      if (network.is_closed(flow)) contenders.insert(flow.workload);
      is_stirred = is_stirred || !network.is_closed(flow) || chances.at(flow.workload).is_continuous;
    }
  }
  return std::ranges::all_of(contenders, [&](graph::WorkloadId id) {
    return is_stirred && (chances.at(id).exists || network.traffic[id].users == 1);
  });
}

void find_product_form(Network& network) {
  mark_held_up(network);
  // The vertices are the states, for what arrives at each, and then the centers, for what leaves each.
  const auto vertex_of = [&](CenterId id) { return static_cast<uint32_t>(network.states.size() + id.index); };
  Digraph influence = state_graph(network);
  influence.resize(network.states.size() + network.centers.size());
  std::vector<uint32_t> spoilers;
  std::vector<uint32_t> blocks;
  for (const CenterId id : network.centers.ids()) {
    Center& center = network.centers[id];
    center.product_form = has_product_form(network, center);
    if (!center.product_form) spoilers.push_back(vertex_of(id));
  }
  for (const Flow& flow : network.flows) {
    // Requests do not affect each other where nobody waits.
    const Center& center = network.centers[flow.center];
    if (flow.policy || center.is_held_up) spoilers.push_back(flow.state.index);
    if (!center.queue && center.product_form) continue;
    influence[flow.state.index].push_back(vertex_of(flow.center));
    for (const Transition& transition : network.states[flow.state].next) {
      // The solver of a pool starts from what its queues would do without it.
      if (!transition.enters) influence[vertex_of(flow.center)].push_back(transition.to.index);
    }
  }
  for (const StateId id : network.states.ids()) {
    const Traffic& traffic = network.traffic[network.states[id].workload];
    if (traffic.users > 0 && network.states[id].next.empty())
      influence[id.index].push_back(traffic.entry.value_or(id).index);
    if (traffic.users == 0 && (!traffic.poisson || traffic.at_once.second > traffic.at_once.mean) &&
        traffic.entry == id)
      spoilers.push_back(id.index);
    for (const Transition& transition : network.states[id].next) {
      if (transition.enters) blocks.push_back(id.index);
      // What it starts may meet the request itself, or what else that starts.
      if (std::holds_alternative<graph::Async>(network.node_of(id).step) && transition.enters)
        spoilers.push_back(transition.to.index);
    }
  }
  mark_feedback(network, influence);
  const std::vector<bool> spoilt = reachable(influence, spoilers);
  const std::vector<bool> behind_block = reachable(influence, blocks);
  for (Center& center : network.centers) {
    const auto flows = network.flows_at(center);
    center.clean_arrivals = std::ranges::none_of(flows, [&](const Flow& flow) { return spoilt[flow.state.index]; });
    center.behind_block = std::ranges::any_of(flows, [&](const Flow& flow) { return behind_block[flow.state.index]; });
  }
}

}  // namespace headway::solvers
