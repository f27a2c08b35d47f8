// The traffic equations, and whether the devices can carry their solution.
//
// If 10 requests a second visit a, and 20% of the visits lead back to it, a has 1.25 visits a request, or 12.5 a
// second.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

double admitted_share(const Network& network, const RouteState& state) {
  double dropped = 0;
  for (const Flow& flow : network.flows_at(state))
    dropped += flow.share * network.centers[flow.center].copies * network.centers[flow.center].dropped;
  return 1 - dropped;
}

/// A state's visits are exact only if nothing on the way to it is approximate.
void spread_inexactness(Network& network) {
  std::vector<uint32_t> inexact;
  for (const StateId id : network.states.ids()) {
    const RouteState& state = network.states[id];
    if (!state.visits_exact) inexact.push_back(id.index);
    for (const Transition& transition : state.next) {
      if (state.fails > 0 && !transition.enters) inexact.push_back(transition.to.index);
    }
    for (const FlowId flow : state.flows) {
      const Center& center = network.centers[network.flows[flow].center];
      if (center.exact || center.dropped == 0) continue;
      for (const Transition& transition : state.next) inexact.push_back(transition.to.index);
    }
  }
  const std::vector<bool> reached = reachable(state_graph(network), inexact);
  for (const StateId id : network.states.ids()) network.states[id].visits_exact = !reached[id.index];
}

}  // namespace

void solve_traffic(Network& network) {
  std::vector<MatrixEntry> routing;
  std::vector<double> entering(network.states.size());
  for (const StateId id : network.states.ids()) {
    const RouteState& state = network.states[id];
    const Traffic& traffic = network.traffic[state.workload];
    if (traffic.entry == id) entering[id.index] = 1;
    const double admitted = admitted_share(network, state);
    for (const auto& [to, chance, enters, falls_back] : state.next) {
      if (!traffic.endless || traffic.entry != to) routing.push_back({to.index, id.index, chance * admitted});
    }
  }
  if (routing != network.routing || network.visits.empty()) network.visits = solve_or_refuse(routing, entering);
  network.routing = std::move(routing);
  for (const StateId id : network.states.ids()) network.states[id].visits = std::max(0.0, network.visits[id.index]);
  for (Flow& flow : network.flows)
    flow.rate = network.traffic[flow.workload].rate * network.states[flow.state].visits * flow.share;
}

void settle_lookups(Network& network, LookupModel& lookups) {
  constexpr int most_rounds = 40;
  for (int round = 0; round < most_rounds && lookups.update() > 1e-9; ++round) solve_traffic(network);
}

void solve_success(Network& network) {
  spread_inexactness(network);
  if (std::ranges::all_of(network.centers, [](const Center& center) { return center.dropped == 0; }) &&
      std::ranges::all_of(network.states, [](const RouteState& state) { return state.fails == 0; }))
    return;
  std::vector<MatrixEntry> onward;
  std::vector<double> done(network.states.size());
  for (const StateId id : network.states.ids()) {
    const RouteState& state = network.states[id];
    if (state.next.empty() || network.traffic[state.workload].endless) {
      done[id.index] = 1 - state.fails;
      continue;
    }
    for (const auto& [to, chance, enters, falls_back] : state.next) {
      if (!enters) onward.push_back({id.index, to.index, chance * admitted_share(network, network.states[to])});
    }
  }
  const std::vector<double> success = solve_or_refuse(onward, done);
  for (const StateId id : network.states.ids()) network.states[id].success = success[id.index];
}

bool rests_on_estimates(const Network& network, const Center& center) {
  if (center.is_block) {
    const auto can_change_speed = [](const graph::Device& device) {
      return is_storage(device) || (queue_in(device) != nullptr && !queue_in(device)->speedup.empty());
    };
    // Waiting inside can only add to the time that tokens are held.
    return !center.device || total_of(network, center).work < center.queue->servers ||
           network.techniques.contains(technique::fork_join) ||
           std::ranges::any_of(network.graph.devices, can_change_speed);
  }
  // A server that goes off duty first finishes its work, which Lorden's inequality bounds.
  if (const Total total = center.leaving > 0 ? total_of(network, center) : Total(); total.work > 0) {
    const double on_duty = center.queue->servers * center.on_duty;
    const double overtime = center.leaving * total.service.second / total.service.mean;
    if (load_of(network, center) >= 1 && total.work <= on_duty + overtime) return true;
  }
  if (network.lookups_estimated) {
    const std::vector<bool> behind = reachable(state_graph(network), lookup_states(network));
    if (std::ranges::any_of(center.flows, [&](FlowId id) { return behind[network.flows[id].state.index]; }))
      return true;
  }
  if (network.kinds[*center.device].load_is_estimated) return true;
  return std::ranges::any_of(center.flows,
                             [&](FlowId id) { return visit_of(network, id).given.contains(Given::Offset); });
}

Unstable overload_of(const Network& network, const Center& center, double load, double rate) {
  return {fmt::format("{} is overloaded: its load is {} of its capacity ({} arrive{}, and it can serve {})",
                      network.name_of(center), format_percent(load, 4), format_quantity(rate, dimensions::rate, 4),
                      center.copies > 1 ? " at each member" : "", format_quantity(rate / load, dimensions::rate, 4)),
          false};
}

void require_stability(const Network& network, Suspects suspects) {
  // Overload behind a queue that drops, or by a hair in an approximation, is for the simulator to confirm.
  std::vector<uint32_t> doubtful;
  const bool is_retried = std::ranges::any_of(network.flows, [&](const Flow& flow) {
    const graph::Node& node = network.node_of(flow);
    return std::holds_alternative<graph::Timeout>(node.step) || std::holds_alternative<graph::Hedge>(node.step);
  });
  for (const Flow& flow : network.flows) {
    const std::optional<graph::Queue>& queue = network.centers[flow.center].queue;
    if (queue && queue->is_bounded()) doubtful.push_back(flow.state.index);
  }
  const std::vector<bool> after_drops = reachable(state_graph(network), doubtful);
  const bool all_exact = std::ranges::all_of(network.states, &RouteState::visits_exact) &&
                         std::ranges::all_of(network.traffic, &Traffic::rate_exact);
  std::vector<std::pair<double, std::string>> overloads;
  bool certain = false;
  for (const Center& center : network.centers) {
    const Total total = total_of(network, center);
    if (total.rate == 0) continue;
    if (std::isinf(total.work))
      throw Unstable(fmt::format("the service time at {} has no finite mean", network.name_of(center)),
                     total.service.exact);
    if (!center.queue || center.queue->is_bounded()) continue;
    const double load = load_of(network, center);
    if (load < 1 - 1e-12) continue;
    if (services_in(network.graph).cancels &&
        std::ranges::any_of(center.flows, [&](FlowId id) { return network.states[network.flows[id].state].nested; }))
      throw Unsupported(fmt::format("{} would be overloaded if nothing were cancelled", network.name_of(center)));
    if (load < 1 + 1e-12 && !is_random(network.graph))
      throw Unsupported(fmt::format("{} is loaded to exactly 100%, with nothing random", network.name_of(center)));
    const bool behind_drops = std::ranges::any_of(center.flows, [&](FlowId id) {
      return network.flows[id].rate > 0 && after_drops[network.flows[id].state.index];
    });
    if (behind_drops && suspects == Suspects::BeforeDrops) continue;
    certain = certain || (!behind_drops && !is_retried && !center.room && !rests_on_estimates(network, center) &&
                          (load > 1.01 || (all_exact && total.service.exact)));
    overloads.emplace_back(load, overload_of(network, center, load, total.rate).what());
  }
  if (overloads.empty()) return;
  constexpr size_t most_named = 3;
  std::ranges::sort(overloads, std::greater());
  std::string reason = overloads.front().second;
  for (size_t i = 1; i < std::min(overloads.size(), most_named); ++i) reason += "; " + overloads[i].second;
  if (overloads.size() > most_named) reason += fmt::format("; so are {} more", overloads.size() - most_named);
  throw Unstable(reason, certain);
}

}  // namespace headway::solvers
