// Convolves and mixes the times of a route's visits, from its end to its start, on a fine grid. That is for routes with
// no loop, block or second visit to a queue; passage_time.cpp has the others.
//
// Two M/M/1 queues in a row that each respond in 100 ms give an Erlang distribution, with a p99 of 664 ms.
#include <algorithm>
#include <map>
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

/// What a request may still meet after some state.
struct Ahead {
  TimeDistributionPtr time = zero_time();
  std::set<CenterId> queues;
  std::set<ExprId> draws;
  /// On any one path.
  int most_queues = 0;
  double success = 0;
};

class ResponseDistribution {
 public:
  ResponseDistribution(Network& network, const Passage& passage) : network_(network), passage_(passage) {}

  TimeDistributionPtr build() {
    constexpr ptrdiff_t most_flows = 200;
    const graph::WorkloadId workload = network_.states[passage_.first].workload;
    if (std::ranges::count(network_.flows, workload, &Flow::workload) > most_flows) return nullptr;
    Digraph edges = state_graph(network_);
    for (const StateId end : passage_.ends) edges[end.index].clear();
    const auto components = strong_components(edges);
    for (size_t i = components.size(); i-- > 0;) {
      const StateId id(components[i].front());
      if (!passage_.states.contains(id)) continue;
      if (is_cycle(edges, components[i]) || !add(id)) return nullptr;
    }
    const Traffic& traffic = network_.traffic[workload];
    const Ahead& whole = ahead_[passage_.first];
    // Among a fixed number of users, a long queue in one place means short ones elsewhere.
    return traffic.users > 0 && whole.most_queues > 1 ? nullptr : whole.time;
  }

 private:
  bool add(StateId id) {
    const RouteState& state = network_.states[id];
    // A drop at the first visit only thins the requests; a later one favours those that were quick so far.
    if (!state.flows.empty() && state.success < 1 - 1e-12) return false;
    Ahead ahead;
    std::vector<std::pair<double, TimeDistributionPtr>> parts;
    for (const auto& [to, chance, enters, falls_back] : state.next) {
      if (enters || passage_.ends.contains(id)) continue;
      const Ahead& next = ahead_[to];
      parts.emplace_back(chance * next.success, next.time);
      ahead.success += chance * next.success;
      ahead.queues.insert(next.queues.begin(), next.queues.end());
      ahead.draws.insert(next.draws.begin(), next.draws.end());
      ahead.most_queues = std::max(ahead.most_queues, next.most_queues);
    }
    if (parts.empty()) {
      ahead.success = 1;
    } else {
      ahead.time = mixture(parts);
    }
    if (!state.flows.empty() && !add_visit(state, ahead)) return false;
    if (const auto* branch = std::get_if<graph::Branch>(&network_.graph.nodes[state.node].step)) {
      const std::vector<ExprId>& draws = network_.random.draws(branch->condition);
      ahead.draws.insert(draws.begin(), draws.end());
    }
    ahead_[id] = std::move(ahead);
    return true;
  }

  bool add_visit(const RouteState& state, Ahead& ahead) {
    const Ahead later = ahead;
    ahead.success = 0;
    std::vector<std::pair<double, TimeDistributionPtr>> parts;
    for (const Flow& flow : network_.flows_at(state)) {
      const Center& center = network_.centers[flow.center];
      if (later.queues.contains(flow.center)) return false;
      if (center.queue) {
        ahead.queues.insert(flow.center);
        ahead.most_queues = later.most_queues + 1;
      }
      const std::vector<ExprId>& draws = network_.random.draws(flow.service.time.value);
      if (std::ranges::any_of(draws, [&](ExprId draw) { return later.draws.contains(draw); })) return false;
      ahead.draws.insert(draws.begin(), draws.end());
      parts.emplace_back(flow.share * center.copies * (1 - center.dropped), flow.distributions.response);
      ahead.success += parts.back().first * later.success;
    }
    ahead.time = sum(mixture(parts), later.time);
    return true;
  }

  Network& network_;
  const Passage& passage_;
  std::map<StateId, Ahead> ahead_;
};

}  // namespace

TimeDistributionPtr response_distribution(Network& network, const Passage& passage) {
  constexpr size_t most_states = 3000;
  const bool is_plain = std::ranges::none_of(
      passage.states, [&](StateId id) { return network.states[id].block || network.states[id].fails > 0; });
  if (TimeDistributionPtr fine = is_plain ? ResponseDistribution(network, passage).build() : nullptr) return fine;
  if (passage.states.size() > most_states) return nullptr;
  const RouteTime time = outcome_of(network, passage).succeeded;
  return time.has_tail && time.time.weight() > 0 ? lazy_distribution(time.distribution()) : nullptr;
}

}  // namespace headway::solvers
