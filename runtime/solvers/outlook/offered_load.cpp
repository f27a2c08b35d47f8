#include "runtime/solvers/outlook/offered_load.hpp"

#include <algorithm>
#include <map>

#include "runtime/base/limits.hpp"
#include "runtime/base/overloaded.hpp"
#include "runtime/graph/nesting.hpp"
#include "runtime/solvers/network/members.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

Scope inside(const graph::Node& block, Scope scope, RandomVariables& random) {
  std::visit(Overloaded{
                 [&](const graph::Timeout& timeout) {
                   scope.deadline = random.moments(timeout.time.expr).mean;
                   if (timeout.cancel) scope.cancelled_after = std::min(scope.cancelled_after, scope.deadline);
                   scope.can_be_cancelled = scope.can_be_cancelled || timeout.cancel;
                   scope.most_attempts *= timeout.retries + (timeout.fallback ? 2.0 : 1.0);
                 },
                 [&](const graph::Hedge& hedge) {
                   scope.can_be_cancelled = scope.can_be_cancelled || hedge.cancel;
                   scope.most_attempts *= 2;
                 },
                 [&](const graph::Fork& fork) { scope.can_be_cancelled = scope.can_be_cancelled || fork.cancel; },
                 [&](const graph::Async&) {
                   scope = {.most_attempts = scope.most_attempts, .awaited = false, .is_batched = scope.is_batched};
                 },
                 // What is done about a late member does not reach its batch.
                 [&](const graph::Batch&) { scope = {.awaited = scope.awaited, .is_batched = true}; },
                 // Its other calls may be in any block.
                 [&](const graph::Call&) { scope.can_be_cancelled = true; },
                 [](const graph::Hold&) {},
                 [](const PlainStep auto&) {},
             },
             block.step);
  return scope;
}

bool chooses_by_state(const graph::Node& node) {
  const auto* balance = std::get_if<graph::Balance>(&node.step);
  return balance != nullptr &&
         (balance->policy == graph::Policy::Fewest || balance->policy == graph::Policy::TwoChoices);
}

}  // namespace

OfferedLoad::OfferedLoad(const graph::Graph& graph)
    : network(graph, Purpose::OfferedLoad), services(services_in(graph)) {
  build_chain(network);
  build_centers(network);
  components_ = strong_components(state_graph(network));
  find_scopes();
  find_patience();
  find_certainty(find_hit_ratios());
  time_ahead_ = solve_backward([&](StateId id, const StateValues& ahead) { return Term{time_at(id, ahead)}; });
  size_pools();
  find_rates_of_users();
  find_occasions();
  even_out_balanced_groups();
}

void OfferedLoad::find_scopes() {
  const graph::Nesting nesting = nesting_of(network.graph);
  scopes_ = IdVector<graph::NodeId, Scope>(network.graph.nodes.size());
  // A block's state comes before those inside it.
  for (const RouteState& state : network.states) {
    if (const auto block = nesting[state.node])
      scopes_[state.node] = inside(network.graph.nodes[*block], scopes_[*block], network.random);
  }
}

void OfferedLoad::find_patience() {
  for (const RouteState& state : network.states) {
    const graph::Formula* patience = given_to(network.graph.nodes[state.node], Given::Patience);
    patience_.add(patience != nullptr ? network.random.moments({patience->expr, state.weights}).mean : HUGE_VAL);
  }
}

/// Gives the lookups whose chances remain unknown.
std::vector<uint32_t> OfferedLoad::find_hit_ratios() {
  std::vector<uint32_t> unknown;
  try {
    const std::unique_ptr<LookupModel> lookups = make_lookup_model(network);
    solve_traffic(network);
    settle_lookups(network, *lookups);
  } catch (const Unsupported&) {
    unknown = lookup_states(network);
  }
  solve_traffic(network);
  return unknown;
}

void OfferedLoad::find_certainty(std::vector<uint32_t> estimated) {
  const auto fails_here = [&](StateId id, const StateValues& fails) {
    const graph::Node& node = network.node_of(id);
    const auto fails_inside = [&](const Transition& way) { return way.enters && fails[way.to] > 0; };
    if (can_turn_away(network.graph, node)) return true;
    return std::visit(Overloaded{
                          [](const graph::Timeout& timeout) { return !timeout.fallback; },
                          [](const graph::Async&) { return false; },
                          [&](const OneOf<graph::Fork, graph::Hedge, graph::Batch, graph::Hold, graph::Call> auto&) {
                            return std::ranges::any_of(network.states[id].next, fails_inside);
                          },
                          [](const PlainStep auto&) { return false; },
                      },
                      node.step);
  };
  std::vector<uint32_t> survivors;
  solve_backward([&](StateId id, const StateValues& fails) {
    const bool can_fail = fails_here(id, fails);
    for (const Transition& way : network.states[id].next) {
      if (can_fail && (!way.enters || can_turn_away(network.graph, network.node_of(id))))
        survivors.push_back(way.to.index);
    }
    return Term{can_fail ? 1.0 : 0.0};
  });
  // Where members differ in more than their number, a balancer gives the faster ones more.
  const Members members(network);
  for (const StateId id : network.states.ids()) {
    // The share of each member, and the number of branches, depend on how many are active.
    if (can_turn_away(network.graph, network.node_of(id)) && !device_of(network.node_of(id)))
      estimated.push_back(id.index);
    if (!chooses_by_state(network.node_of(id))) continue;
    const auto& balance = std::get<graph::Balance>(network.node_of(id).step);
    const auto count = static_cast<double>(network.graph.devices[balance.group].each());
    if (count > 1 && !members.is_even({balance.index, graph::Role::Member, {}, count})) estimated.push_back(id.index);
  }
  const Digraph edges = state_graph(network);
  const std::vector<bool> after_failures = reachable(edges, survivors);
  const std::vector<bool> after_estimates = reachable(edges, estimated);
  for (const StateId id : network.states.ids()) {
    const Certainty if_known = after_failures[id.index] ? Certainty::UnlessFailing : Certainty::Sure;
    const bool is_guess = after_estimates[id.index] || scope_of(id).can_be_cancelled || scope_of(id).is_batched;
    certainty_.add(is_guess ? Certainty::Estimated : if_known);
  }
}

double OfferedLoad::own_time(StateId state) const {
  double time = 0;
  for (const Flow& flow : network.flows_at(network.states[state])) {
    const Center& center = network.centers[flow.center];
    if (!center.is_block) time += flow.share * center.copies * flow.service.moments.mean;
  }
  return std::min(time, scope_of(state).cancelled_after);
}

double OfferedLoad::time_at(StateId state, const StateValues& ahead) const {
  const bool is_awaited = std::visit(
      Overloaded{
          [](const graph::Async&) { return false; },
          [](const graph::Fork& fork) { return fork.wait >= (fork.drawn_copies ? limits::copies : fork.branches()); },
          [](const OneOf<graph::Timeout, graph::Hedge, graph::Batch, graph::Hold, graph::Call> auto&) { return true; },
          [](const PlainStep auto&) { return true; },
      },
      network.node_of(state).step);
  if (!is_awaited) return 0;
  double time = own_time(state);
  for (const Transition& way : network.states[state].next) {
    if (way.enters) time = std::max(time, std::min(ahead[way.to], scope_of(way.to).deadline));
  }
  return time;
}

void OfferedLoad::size_pools() {
  if (!services.pools) return;
  const StateValues can_be_cut = count_ahead([&](const graph::Node& node) {
    return std::holds_alternative<graph::Timeout>(node.step) || std::holds_alternative<graph::Hedge>(node.step) ||
           std::holds_alternative<graph::Batch>(node.step) || can_turn_away(network.graph, node);
  });
  for (Flow& flow : network.flows) {
    const auto* hold = std::get_if<graph::Hold>(&network.node_of(flow).step);
    if (hold == nullptr) continue;
    const RouteState& state = network.states[flow.state];
    const Moments tokens = network.random.moments({hold->tokens.expr, state.weights});
    const double held = tokens.mean * time_ahead_[state.next.front().to];
    // The time is a true lower bound only if nothing inside can cut it short, or is tied to the number of tokens.
    if (can_be_cut[state.next.front().to] > 0 || tokens.scv() > 0) certainty_[flow.state] = Certainty::Estimated;
    flow.service.moments = {held, 2 * held * held, tokens.exact};
    const auto& pool = std::get<graph::Pool>(network.graph.devices[hold->pool].kind);
    network.centers[flow.center].queue =
        graph::Queue{.servers = pool.tokens, .capacity = pool.capacity, .abandons = pool.abandons};
  }
}

/// The asymptotic bounds: users wait for nothing, unless that would ask more of some device than it can do.
void OfferedLoad::find_rates_of_users() {
  for (Traffic& traffic : network.traffic) {
    const double cycle = traffic.users > 0 ? traffic.pause.mean + time_ahead_[*traffic.entry] : 0;
    if (cycle > 0) traffic.rate = traffic.users / cycle;
  }
  solve_traffic(network);
  IdVector<graph::WorkloadId, double> excess(network.traffic.size(), 1);
  const auto is_of_users = [&](const Flow& flow) {
    return network.traffic[flow.workload].users > 0 && scope_of(flow.state).awaited;
  };
  for (const Center& center : network.centers) {
    const double load = center.queue ? load_of(center, is_of_users) : 0;
    for (const Flow& flow : network.flows_at(center))
      if (is_of_users(flow)) excess[flow.workload] = std::max(excess[flow.workload], load);
  }
  for (const graph::WorkloadId id : excess.ids()) network.traffic[id].rate /= excess[id];
  solve_traffic(network);
}

void OfferedLoad::find_occasions() {
  occasions_ = StateValues(network.states.size());
  StateValues entries(network.states.size());
  for (const Traffic& traffic : network.traffic) {
    if (traffic.entry) entries[*traffic.entry] = 1;
  }
  for (const std::vector<uint32_t>& component : components_) {
    double entered = 0;
    for (const uint32_t member : component) entered += entries[StateId(member)];
    for (const uint32_t member : component) {
      const RouteState& state = network.states[StateId(member)];
      const double own = occasions_[StateId(member)] = std::min(state.visits, entered);
      for (const Transition& way : state.next) entries[way.to] += std::min(own, state.visits * way.chance);
    }
  }
}

/// A balancer makes up for other traffic that favours some members, so only the mean load of its group is known.
void OfferedLoad::even_out_balanced_groups() {
  std::map<DeviceId, std::vector<const Center*>> groups;
  for (const graph::Node& node : network.graph.nodes) {
    if (chooses_by_state(node)) groups[std::get<graph::Balance>(node.step).group];
  }
  for (const Center& center : network.centers) {
    if (center.queue && center.member && groups.contains(*center.device)) groups[*center.device].push_back(&center);
  }
  for (const auto& [device, members] : groups) {
    double mean = 0;
    for (const Center* member : members)
      mean += solvers::load_of(network, *member) / static_cast<double>(members.size());
    for (const Center* member : members) {
      const double own = solvers::load_of(network, *member);
      for (const FlowId id : member->flows) network.flows[id].rate *= own > mean ? mean / own : 1;
    }
  }
}

bool OfferedLoad::is_reliable(const Flow& flow, Certainty least) const {
  return network.traffic[flow.workload].users == 0 && certainty_[flow.state] <= least;
}

double OfferedLoad::load_of(const Center& center, const std::function<bool(const Flow&)>& counts) {
  std::vector<double> rates;
  for (Flow& flow : network.flows_at(center)) rates.push_back(std::exchange(flow.rate, counts(flow) ? flow.rate : 0));
  const double load = total_of(network, center).rate > 0 ? solvers::load_of(network, center) : 0;
  for (size_t i = 0; i < rates.size(); ++i) network.flows[center.flows[i]].rate = rates[i];
  return load;
}

std::optional<std::string> OfferedLoad::certain_overload() {
  IdVector<FlowId, double> rates;
  for (Flow& flow : network.flows)
    rates.add(std::exchange(flow.rate, is_reliable(flow, Certainty::Sure) ? flow.rate : 0));
  std::optional<std::string> reason;
  try {
    require_stability(network, Suspects::All);
  } catch (const Unstable& overload) {
    if (overload.certain) reason = overload.what();
  }
  for (const FlowId id : rates.ids()) network.flows[id].rate = rates[id];
  return reason;
}

StateValues OfferedLoad::count_ahead(const std::function<bool(const graph::Node&)>& counts) const {
  return solve_backward([&](StateId id, const StateValues& inner) {
    double count = counts(network.node_of(id)) ? 1 : 0;
    for (const Transition& way : network.states[id].next) count += way.enters ? inner[way.to] : 0;
    return Term{count};
  });
}

StateValues OfferedLoad::solve_backward(const std::function<Term(StateId, const StateValues&)>& term) const {
  StateValues values(network.states.size());
  for (size_t i = components_.size(); i-- > 0;) {
    const std::vector<uint32_t>& component = components_[i];
    std::map<StateId, uint32_t> rows;
    for (const uint32_t member : component) rows.emplace(StateId(member), rows.size());
    std::vector<MatrixEntry> within;
    std::vector<double> known(rows.size());
    for (const auto& [id, row] : rows) {
      const auto [own, carried] = term(id, values);
      const Traffic& traffic = network.traffic[network.states[id].workload];
      known[row] = own;
      for (const auto& [to, chance, enters, falls_back] : network.states[id].next) {
        if (enters || carried * chance == 0 || (traffic.endless && to == traffic.entry)) continue;
        if (rows.contains(to)) {
          within.push_back({row, rows[to], carried * chance});
        } else {
          known[row] += carried * chance * values[to];
        }
      }
    }
    if (!within.empty()) known = solve_or_refuse(within, known);
    for (const auto& [id, row] : rows) values[id] = known[row];
  }
  return values;
}

}  // namespace headway::solvers
