// Refuses the forks whose formulas would be far off, such as one whose two branches meet at one server.
#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/blocks.hpp"

namespace headway::solvers {
namespace {

/// Other branches of the same request that one finds at a queue, on average and for each server.
constexpr double most_company = 0.25;

[[noreturn]] void refuse(const graph::Node& fork, const std::string& what) {
  throw Unsupported("it has no formula for a fork " + what, fork.span);
}

void require_apart(const Network& network, StateId id) {
  struct Meeting {
    double visits = 0;
    std::map<StateId, double> by_arm;
  };
  const graph::Node& node = network.node_of(id);
  const auto& fork = std::get<graph::Fork>(node.step);
  const double forks = network.states[id].visits;
  std::map<CenterId, Meeting> meetings;
  for (const StateId entry : forks > 0 ? bodies_of(network, id) : std::vector<StateId>()) {
    const std::vector<bool> own = reachable(state_graph(network), {entry.index});
    for (const Flow& flow : network.flows) {
      const graph::Formula* member = member_of(network.node_of(flow));
      const Center& center = network.centers[flow.center];
      if (!own[flow.state.index] || member == nullptr || member->expr == fork.index ||
          !network.kinds[*center.device].can_wait)
        continue;
      const double visits = network.states[flow.state].visits * flow.share / forks;
      meetings[flow.center].visits += visits;
      meetings[flow.center].by_arm[entry] += visits / fork.copies;
    }
  }
  for (const auto& [at, meeting] : meetings) {
    const Center& center = network.centers[at];
    double alone = 0;
    for (const auto& [arm, visits] : meeting.by_arm) alone += fork.copies * visits * visits;
    if (meeting.visits - (alone / meeting.visits) >
        most_company * network.kinds[*center.device].servers * (center.copies > 1 ? 2 : 1))
      refuse(node, "whose branches meet at " + network.name_of(center));
  }
}

/// The branches' times are taken as independent, so they must not all follow one random size or key.
void require_independent(Network& network, StateId owner) {
  const std::vector<bool> inside = states_inside(network, {owner.index});
  std::set<ExprId> own;
  std::vector<ExprId> used;
  if (const auto index = std::get<graph::Fork>(network.node_of(owner).step).index) own.insert(*index);
  for (const StateId id : network.states.ids()) {
    if (!inside[id.index]) continue;
    const graph::Node& node = network.node_of(id);
    if (const auto* assign = std::get_if<graph::Assign>(&node.step)) own.insert(assign->variable);
    if (const auto counted = counted_variable(node)) own.insert(*counted);
    std::vector<ExprId> uses = effects(node);
    if (const graph::Formula* member = member_of(node)) uses.erase(std::ranges::find(uses, member->expr));
    if (!std::holds_alternative<graph::Lookup>(node.step)) used.insert(used.end(), uses.begin(), uses.end());
  }
  const std::vector<ExprId>& known = network.states[owner].weights;
  for (const ExprId part : closure(network.graph.exprs, used, graph::Variables::ThroughDefinitions)) {
    if (network.graph.exprs[part].op != Op::Variable || own.contains(part)) continue;
    if (network.random.pmf({part, known})->atoms.size() > 1)
      refuse(network.node_of(owner), "whose branches all depend on one random value of the request");
  }
}

}  // namespace

void require_independent_branches(Network& network, StateId fork) {
  if (std::get<graph::Fork>(network.node_of(fork).step).branches() == 1) return;
  require_apart(network, fork);
  require_independent(network, fork);
}

}  // namespace headway::solvers
