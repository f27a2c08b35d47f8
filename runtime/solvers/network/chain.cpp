// Turns each route into a Markov chain. A request variable keeps its value along a route, so a branch on one splits the
// states after it for as long as the variable matters.
//
// `repeat(3) { a }` becomes a state that leads to a with the chance 3/4, and on with 1/4: 3 visits on average.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "runtime/base/overloaded.hpp"
#include "runtime/graph/control.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

using graph::NodeId;

/// The outcome of a Branch, being inside a Loop, or the `op` that an Assign has given the request.
struct Fact {
  NodeId origin;
  ExprId weight;
  /// For a loop that is followed round by round, the rounds left.
  std::optional<uint32_t> rounds{};
  std::optional<graph::Direction> direction{};
  /// For being inside the block of a state.
  std::optional<StateId> owner{};

  friend std::strong_ordering operator<=>(const Fact&, const Fact&) = default;
};
using Facts = std::vector<Fact>;

struct TooManyStates : Unsupported {
  TooManyStates() : Unsupported("its routes branch on the request in too many combinations") {}
};

class ChainBuilder {
 public:
  /// Loops are followed round by round, up to so many.
  ChainBuilder(Network& network, double most_rounds)
      : network_(network), graph_(network.graph), random_(network.random), most_rounds_(most_rounds) {}

  StateId build(NodeId entry) {
    const StateId first = state_of(entry, {});
    for (size_t next = first.index; next < network_.states.size(); ++next) expand(StateId(next));
    return first;
  }

 private:
  bool is_loop(const Fact& fact) const { return std::holds_alternative<graph::Loop>(graph_.nodes[fact.origin].step); }
  std::vector<ExprId> variables_in(ExprId expr) const { return find_all(random_.exprs(), expr, Op::Variable); }

  /// Whether the value that the variable has at this node can still have an effect.
  bool is_live(ExprId variable, NodeId node) {
    if (!live_.contains(variable)) {
      Digraph flow = control_flow(graph_, graph::Arms::WithSomeChance);
      std::vector<uint32_t> uses;
      for (const NodeId id : graph_.nodes.ids()) {
        const auto* assign = std::get_if<graph::Assign>(&graph_.nodes[id].step);
        if (assign != nullptr && assign->variable == variable) flow[id.index].clear();
        if (std::ranges::binary_search(
                closure(graph_.exprs, effects(graph_.nodes[id]), graph::Variables::ThroughDefinitions), variable))
          uses.push_back(id.index);
      }
      live_[variable] = reachable(reversed(flow), uses);
    }
    return live_[variable][node.index];
  }

  /// Keeps the facts about live variables, and those that bear on such facts.
  Facts relevant(const Facts& facts, NodeId node) {
    std::vector<bool> kept;
    for (const Fact& fact : facts) {
      kept.push_back(
          is_loop(fact) || fact.direction || fact.owner ||
          std::ranges::any_of(variables_in(fact.weight), [&](ExprId variable) { return is_live(variable, node); }));
    }
    for (size_t pass = 0; pass < facts.size(); ++pass) {
      for (size_t i = 0; i < facts.size(); ++i) {
        for (size_t j = 0; j < facts.size() && !kept[i]; ++j)
          kept[i] = kept[j] && !random_.independent(facts[i].weight, facts[j].weight);
      }
    }
    Facts result;
    for (size_t i = 0; i < facts.size(); ++i) {
      if (kept[i]) result.push_back(facts[i]);
    }
    return result;
  }

  StateId state_of(NodeId node, Facts facts) {
    const size_t most_added_states = most_rounds_ > 0 ? 2000 : 20'000;
    // Each round of a loop starts afresh, which leaves the mean number of visits to every state as it is.
    const auto own = std::ranges::find(facts, node, &Fact::origin);
    if (own != facts.end() && is_loop(*own) && !own->rounds) facts.erase(own + 1, facts.end());
    facts = relevant(facts, node);
    const auto [entry, is_new] = known_.emplace(std::pair(node, facts), network_.states.size());
    if (!is_new) return entry->second;
    if (known_.size() > graph_.nodes.size() + most_added_states) throw TooManyStates();
    RouteState state{node, graph_.nodes[node].workload};
    for (const Fact& fact : facts) {
      if (!fact.owner) state.weights.push_back(fact.weight);
      if (fact.direction) state.direction = fact.direction;
    }
    facts_.add(facts);
    return network_.states.add(std::move(state));
  }

  void link(StateId from, NodeId node, const Facts& facts, double chance = 1) {
    if (!(chance > 0)) return;
    const StateId to = state_of(node, facts);
    network_.states[from].next.push_back({to, chance});
  }

  void enter(StateId from, NodeId node, Facts facts, double copies = 1) {
    // Each state has a block of its own, even if what it knows makes no difference there.
    if (network_.purpose != Purpose::OfferedLoad)
      facts.push_back({network_.states[from].node, one_, std::nullopt, std::nullopt, from});
    link(from, node, facts, copies);
    network_.states[from].next.back().enters = true;
  }

  /// The offered load can still be found.
  void refuse_to_solve(StateId at, const std::string& reason) const {
    if (network_.purpose != Purpose::OfferedLoad) throw Unsupported(reason, network_.node_of(at).span);
  }

  double mean_copies(StateId id, const graph::Formula& count, const Facts& facts) {
    refuse_to_solve(id, "it has no formula for a fork with a random number of copies");
    return std::max(mean_given(id, count.expr, facts), 1e-300);
  }

  void attempt_once(StateId from, NodeId body, NodeId next, const Facts& facts) {
    enter(from, body, facts);
    link(from, next, facts);
    for (const Transition& way : network_.states[from].next) {
      if (network_.purpose != Purpose::OfferedLoad) network_.states[way.to].visits_exact = false;
    }
  }

  /// The least work that batches can bring: they are as few as if all were full, and as short as if none had company.
  void expand_batch(StateId id, const graph::Batch& batch, const Facts& facts) {
    // The batch method knows better why it could not answer.
    if (network_.purpose != Purpose::OfferedLoad)
      throw Unsupported("it has no formula for a batch", network_.node_of(id).span, Relevance::MeantForOtherModels);
    const double limit = std::get<graph::Batcher>(graph_.devices[batch.batcher].kind).limit;
    enter(id, batch.body, facts, std::clamp(mean_given(id, batch.weight.expr, facts) / limit, 1e-12, 1.0));
    link(id, batch.next, facts);
  }

  double mean_given(StateId id, ExprId value, const Facts& facts) {
    Conditioned expr{value};
    for (const Fact& fact : facts) expr.weights.push_back(fact.weight);
    const Moments moments = random_.moments(expr);
    if (!moments.exact) network_.states[id].visits_exact = false;
    return moments.mean;
  }

  /// For facts that no longer hold, though they still say something about other variables.
  template <class Predicate>
  void forget(StateId id, Facts& facts, Predicate is_stale) {
    if (std::erase_if(facts, [&](const Fact& fact) { return !is_loop(fact) && is_stale(fact); }) > 0)
      network_.states[id].visits_exact = false;
  }

  void expand_branch(StateId id, NodeId node, const graph::Branch& branch, Facts facts) {
    const std::vector<ExprId> parts = closure(graph_.exprs, {&branch.condition, 1}, graph::Variables::AsLeaves);
    const bool draws_afresh =
        std::ranges::any_of(parts, [&](ExprId part) { return graph_.exprs[part].op == Op::Draw; });
    if (draws_afresh) forget(id, facts, [&](const Fact& fact) { return fact.origin == node; });
    if (const auto known = std::ranges::find(facts, node, &Fact::origin); known != facts.end()) {
      link(id, known->weight == branch.condition ? branch.if_true : branch.if_false, facts);
      return;
    }
    if (!negations_.contains(node)) negations_[node] = random_.build().unary(Op::Not, branch.condition);
    for (const auto& [weight, next] :
         {std::pair(branch.condition, branch.if_true), {negations_[node], branch.if_false}}) {
      Facts more = facts;
      more.push_back({node, weight});
      link(id, next, more, mean_given(id, weight, facts));
    }
  }

  /// Reads and writes go separate ways from the start, if the model asks about either.
  void expand_assign(StateId id, NodeId node, const graph::Assign& assign, const Facts& facts) {
    const graph::WorkloadId workload = graph_.nodes[node].workload;
    const auto is_named = [&](graph::Direction each) {
      return graph_.named_metrics.has(results::Subject{.workload = workload, .direction = each});
    };
    const std::optional<ExprId> op = graph_.workloads[workload].op;
    const bool gives_op =
        varying_op(graph_, workload) ? op == assign.variable : node == graph_.workloads[workload].entry;
    if (network_.purpose == Purpose::OfferedLoad || !gives_op || std::ranges::none_of(graph::directions, is_named)) {
      link(id, assign.next, facts);
      return;
    }
    for (const graph::Direction direction : graph::directions) {
      const ExprId weight = direction == graph::Direction::Write ? *op : random_.build().unary(Op::Not, *op);
      Facts more = facts;
      more.push_back({node, weight, std::nullopt, direction});
      link(id, assign.next, more, mean_given(id, weight, facts));
    }
  }

  /// A miss pushes out one written entry or none.
  void expand_miss(StateId id, const graph::Lookup& lookup, const Facts& facts, double chance) {
    if (!lookup.evicts) {
      link(id, lookup.if_miss, facts, chance);
      return;
    }
    const auto& loop = std::get<graph::Loop>(graph_.nodes[lookup.if_miss].step);
    Facts inside = facts;
    inside.push_back({lookup.if_miss, one_, 0});
    link(id, loop.body, inside, chance / 2);
    link(id, loop.next, facts, chance / 2);
  }

  void expand_repeat(StateId id, const graph::Repeat& repeat, Facts facts) {
    const ExprId count = repeat.count.expr;
    const bool is_own = find_all(graph_.exprs, count, Op::Variable).empty();
    const std::shared_ptr<const Pmf> counts = most_rounds_ > 0 && is_own ? random_.pmf({count}) : nullptr;
    facts.push_back({repeat.loop, count});
    if (counts && counts->exact && counts->atoms.back().value <= most_rounds_) {
      if (counts->atoms.size() > 1) facts.back().weight = one_;
      for (const auto [rounds, chance] : counts->atoms) {
        facts.back().rounds = static_cast<uint32_t>(rounds);
        link(id, repeat.loop, facts, chance);
      }
      return;
    }
    // Otherwise it goes round again with a fixed chance, which is right for a geometric count from 0 or from 1.
    const std::optional<ScaledDraw> form = counts ? random_.as_scaled_draw(count) : std::nullopt;
    const bool is_geometric = form && form->scale == 1 && (form->shift == 0 || form->shift == -1) &&
                              random_.exprs()[form->draw].distribution.family == graph::Family::Geometric;
    network_.states[id].has_true_count = is_geometric;
    if (is_geometric && form->shift == 0 && random_.moments(count).mean > 1) {
      facts.back().weight = random_.build().constant(random_.moments(count).mean - 1);
      link(id, std::get<graph::Loop>(graph_.nodes[repeat.loop].step).body, facts);
    } else {
      link(id, repeat.loop, facts);
    }
  }

  void expand_loop(StateId id, NodeId node, const graph::Loop& loop, Facts facts) {
    const auto own = std::ranges::find(facts, node, &Fact::origin);
    invariant(own != facts.end(), "a loop is reached only through its repeat");
    Facts outside = facts;
    outside.erase(outside.begin() + (own - facts.begin()));
    if (std::optional<uint32_t>& rounds = own->rounds) {
      const bool again = (*rounds)-- > 0;
      link(id, again ? loop.body : loop.next, again ? facts : outside);
      return;
    }
    const double mean = mean_given(id, own->weight, outside);
    if (!(mean < 1e9)) throw Unsupported("the mean count of a repeat is too large");
    link(id, loop.body, facts, mean / (1 + mean));
    link(id, loop.next, outside, 1 / (1 + mean));
  }

  void expand(StateId id) {
    const NodeId node = network_.states[id].node;
    Facts facts = facts_[id];
    const auto* assign = std::get_if<graph::Assign>(&graph_.nodes[node].step);
    if (const auto variable = assign != nullptr ? assign->variable : counted_variable(graph_.nodes[node]))
      forget(id, facts,
             [&](const Fact& fact) { return std::ranges::binary_search(variables_in(fact.weight), *variable); });
    std::visit(Overloaded{
                   [](const OneOf<graph::Finish, graph::Join, graph::Release, graph::Return> auto&) {},
                   [&](const graph::Fork& fork) {
                     const double copies = fork.drawn_copies ? mean_copies(id, *fork.drawn_copies, facts) : fork.copies;
                     for (const NodeId arm : fork.arms) enter(id, arm, facts, copies);
                     link(id, fork.next, facts);
                   },
                   [&](const graph::Fail&) { network_.states[id].fails = 1; },
                   [&](const graph::Enter& region) { link(id, region.body, facts); },
                   [&](const graph::Call& call) {
                     refuse_to_solve(id, "its named paths nest too deeply to be written out");
                     enter(id, call.body, {});
                     link(id, call.next, facts);
                   },
                   [&](const OneOf<graph::Hold, graph::Async> auto& block) {
                     enter(id, block.body, facts);
                     link(id, block.next, facts);
                   },
                   [&](const graph::Batch& batch) { expand_batch(id, batch, facts); },
                   [&](const graph::Timeout& timeout) {
                     attempt_once(id, timeout.body, timeout.next, facts);
                     if (!timeout.fallback) return;
                     const StateId fallback = state_of(*timeout.fallback, facts);
                     network_.states[id].next.push_back({fallback, 0, false, true});
                     network_.states[fallback].visits_exact =
                         network_.states[fallback].visits_exact && network_.purpose == Purpose::OfferedLoad;
                   },
                   [&](const graph::Hedge& hedge) { attempt_once(id, hedge.body, hedge.next, facts); },
                   [&](const graph::Choose& choose) {
                     for (size_t i = 0; i < choose.arms.size(); ++i)
                       link(id, choose.arms[i], facts, choose.probabilities[i]);
                   },
                   [&](const graph::Branch& branch) { expand_branch(id, node, branch, facts); },
                   [&](const graph::Lookup& lookup) {
                     // The LookupModel has the last word on these chances.
                     const double miss = *network_.kinds[*device_of(graph_.nodes[node])].miss_chance;
                     link(id, lookup.if_hit, facts, 1 - miss);
                     expand_miss(id, lookup, facts, miss);
                   },
                   [&](const graph::Repeat& repeat) { expand_repeat(id, repeat, facts); },
                   [&](const graph::Assign& step) { expand_assign(id, node, step, facts); },
                   [&](const graph::Loop& loop) { expand_loop(id, node, loop, facts); },
                   [&](const OneOf<graph::Visit, graph::Sleep, graph::Set, graph::Label, graph::Balance,
                                   graph::Leave> auto& step) { link(id, step.next, facts); },
               },
               graph_.nodes[node].step);
  }

  Network& network_;
  const graph::Graph& graph_;
  RandomVariables& random_;
  double most_rounds_;
  ExprId one_ = random_.build().constant(1);
  std::map<std::pair<NodeId, Facts>, StateId> known_;
  IdVector<StateId, Facts> facts_;
  std::map<ExprId, std::vector<bool>> live_;
  std::map<NodeId, ExprId> negations_;
};

Traffic traffic_of(RandomVariables& random, const graph::Workload& workload) {
  Traffic traffic;
  const auto refuse = [&](std::string_view what) {
    throw Unsupported(fmt::format("'{}' {}, which has no steady state to solve for", workload.name, what));
  };
  std::visit(Overloaded{
                 [](const graph::Idle&) {},
                 [&](const graph::Users& users) {
                   traffic.users = users.count;
                   traffic.pause = random.moments(users.think.expr);
                 },
                 [&](const graph::Renewal& renewal) {
                   traffic.pause = random.moments(renewal.gap.expr);
                   traffic.rate = 1 / traffic.pause.mean;
                   traffic.poisson = random.exponential_draw(renewal.gap.expr).has_value();
                 },
                 [&](const graph::Modulated& load) {
                   traffic.rate =
                       std::inner_product(load.rates.begin(), load.rates.end(), load.durations.begin(), 0.0) /
                       std::accumulate(load.durations.begin(), load.durations.end(), 0.0);
                   // The waits that its changes bring are added later.
                   traffic.pause = {1 / traffic.rate, 2 / (traffic.rate * traffic.rate)};
                 },
                 [&](const graph::Controlled&) {
                   throw Unsupported(
                       fmt::format("it has no formula for the rate of '{}', which follows states", workload.name),
                       workload.span);
                 },
                 [&](const graph::Periodic&) { refuse("is periodic"); },
                 [&](const graph::Trace&) { refuse("replays a trace"); },
                 [&](const graph::Schedule&) { refuse("follows a list of arrival times"); },
             },
             workload.source);
  if (!std::isfinite(traffic.pause.mean) || !std::isfinite(traffic.rate)) {
    throw Unsupported(fmt::format("the time between the requests of '{}' has no finite, positive mean", workload.name));
  }
  if (workload.at_once) traffic.at_once = random.moments(workload.at_once->expr);
  if (!std::isfinite(traffic.at_once.second))
    throw Unsupported(fmt::format("the number that arrive at once in '{}' has no finite variance", workload.name));
  traffic.rate *= traffic.at_once.mean;
  traffic.rate_exact = traffic.pause.exact && traffic.at_once.exact;
  return traffic;
}

/// Users who fall into a loop with no exit all end up there, so only that loop has a steady state.
void follow_endless_loops(Network& network) {
  const Digraph edges = state_graph(network);
  for (const std::vector<uint32_t>& component : strong_components(edges)) {
    const std::set<uint32_t> members(component.begin(), component.end());
    const bool has_exit = std::ranges::any_of(component, [&](uint32_t member) {
      return std::ranges::any_of(edges[member], [&](uint32_t next) { return !members.contains(next); });
    });
    if (has_exit || !is_cycle(edges, component)) continue;
    const graph::WorkloadId id = network.states[StateId(component.front())].workload;
    const std::string& name = network.graph.workloads[id].name;
    Traffic& traffic = network.traffic[id];
    if (traffic.users == 0)
      throw Unstable(fmt::format("some requests of '{}' are caught in a loop and never leave", name), false);
    if (traffic.endless)
      throw Unsupported(fmt::format("the users of '{}' can end up in more than one endless loop", name));
    traffic.endless = true;
    traffic.entry = StateId(component.front());
    traffic.pause = {};
  }
}

void build_states(Network& network, double most_rounds) {
  ChainBuilder builder(network, most_rounds);
  for (const graph::WorkloadId id : network.graph.workloads.ids()) {
    const graph::Workload& workload = network.graph.workloads[id];
    if (!std::holds_alternative<graph::Idle>(workload.source))
      network.traffic[id].entry = builder.build(workload.entry);
  }
}

/// States are numbered as they are reached.
void find_owners(Network& network) {
  for (const StateId id : network.states.ids()) {
    for (const Transition& way : network.states[id].next) {
      if (way.to > id && !network.states[way.to].inside)
        network.states[way.to].inside = way.enters ? RouteState::Inside{id, way.to} : network.states[id].inside;
    }
  }
}

}  // namespace

void build_chain(Network& network) {
  if (const std::optional<graph::Reaction> reaction = reaction_in(network.graph))
    throw Unsupported("it has no formula for " + reaction->what, reaction->place);
  for (const graph::WorkloadId id : network.graph.workloads.ids())
    network.traffic[id] = traffic_of(network.random, network.graph.workloads[id]);
  try {
    build_states(network, network.purpose != Purpose::OfferedLoad ? 64 : 0);
  } catch (const TooManyStates&) {
    if (network.purpose == Purpose::OfferedLoad) throw;
    network.states = {};
    build_states(network, 0);
  }
  find_owners(network);
  follow_endless_loops(network);
  std::vector<uint32_t> all(network.states.size());
  std::iota(all.begin(), all.end(), 0);
  const std::vector<bool> nested = states_inside(network, all);
  for (const StateId id : network.states.ids()) network.states[id].nested = nested[id.index];
}

}  // namespace headway::solvers
