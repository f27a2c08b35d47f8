// Refuses the blocks whose formulas would be far off, such as a fork whose two branches meet at one server.
#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/block.hpp"

namespace headway::solvers {
namespace {

/// Other branches of the same request that one finds at a queue, on average and for each server.
constexpr double most_company = 0.25;

[[noreturn]] void refuse(const Block& block, const std::string& what) {
  throw Unsupported(fmt::format("it has no formula for a {} {}", block.fork() != nullptr ? "fork" : "hold", what),
                    block.node->span);
}

bool drops(const Network& network, const Center& center) {
  const graph::Queue* queue = center.device ? queue_in(network.graph.devices[*center.device]) : nullptr;
  return queue != nullptr && queue->is_bounded();
}

void require_apart(const Network& network, const Block& block, const std::vector<bool>& inside) {
  struct Meeting {
    double visits = 0;
    std::map<size_t, double> by_arm;
  };
  const graph::Fork& fork = *block.fork();
  double forks = 0;
  for (const FlowId id : network.centers[block.center].flows) forks += network.states[network.flows[id].state].visits;
  std::map<CenterId, Meeting> meetings;
  for (size_t arm = 0; arm < block.arms() && forks > 0; ++arm) {
    std::vector<uint32_t> entries;
    for (const Block::Way& way : block.ways) {
      if (way.arm == arm) entries.push_back(way.body.states().front().index);
    }
    const std::vector<bool> own = block.arms() == 1 ? inside : reachable(state_graph(network), entries);
    for (const Flow& flow : network.flows) {
      const graph::Formula* member = member_of(network.node_of(flow));
      if (!own[flow.state.index] || member == nullptr || member->expr == fork.index ||
          !can_wait(network, network.centers[flow.center]))
        continue;
      const double visits = network.states[flow.state].visits * flow.share / forks;
      meetings[flow.center].visits += visits;
      meetings[flow.center].by_arm[arm] += visits / fork.copies;
    }
  }
  for (const auto& [id, meeting] : meetings) {
    const Center& center = network.centers[id];
    double alone = 0;
    for (const auto& [arm, visits] : meeting.by_arm) alone += fork.copies * visits * visits;
    if (meeting.visits - (alone / meeting.visits) > most_company * network.kinds[*center.device].servers)
      refuse(block, "whose branches meet at " + network.name_of(center));
  }
}

/// The branches' times are taken as independent, so they must not all follow one random size or key.
void require_independent(Network& network, const Block& block, const std::vector<bool>& inside) {
  std::set<ExprId> own;
  std::vector<ExprId> used;
  if (const auto index = block.fork()->index) own.insert(*index);
  for (const StateId id : network.states.ids()) {
    if (!inside[id.index]) continue;
    const graph::Node& node = network.node_of(id);
    if (const auto* assign = std::get_if<graph::Assign>(&node.step)) own.insert(assign->variable);
    if (const auto counted = counted_variable(node)) own.insert(*counted);
    std::vector<ExprId> uses = effects(node);
    if (const graph::Formula* member = member_of(node)) uses.erase(std::ranges::find(uses, member->expr));
    if (!std::holds_alternative<graph::Lookup>(node.step)) used.insert(used.end(), uses.begin(), uses.end());
  }
  const std::vector<ExprId>& known = network.states[network.flows[block.ways.front().flow].state].weights;
  for (const ExprId part : closure(network.graph.exprs, used, graph::Variables::ThroughDefinitions)) {
    if (network.graph.exprs[part].op != Op::Variable || own.contains(part)) continue;
    if (network.random.pmf({part, known})->atoms.size() > 1)
      refuse(block, "whose branches all depend on one random value of the request");
  }
}

void require_plain_pool(const Network& network, const Block& block) {
  const Center& center = network.centers[block.center];
  const auto tokens = [&](FlowId id) { return tokens_taken(network, network.flows[id]); };
  for (const FlowId id : center.flows) {
    if (!tokens(id) || tokens(id) != tokens(center.flows.front()))
      refuse(block, "whose requests take different numbers of tokens");
    if (center.holds_queues && network.states[network.flows[id].state].flows.size() > 1)
      refuse(block, "of pools that are not all used alike");
  }
}

/// Users' throughput follows from the block's speeds, so these must not depend on it in turn.
void require_own_queues(const Network& network, const Block& block) {
  const Center& center = network.centers[block.center];
  for (const FlowId id : center.flows) {
    if (!network.is_of_users(id)) refuse(block, "that both users and open requests enter");
  }
  const uint32_t copies = block.fork() != nullptr ? block.fork()->copies : center.copies;
  for (size_t arm = 0; arm < block.arms(); ++arm) {
    const std::vector<InnerVisit> visits = visits_in(network, block, arm);
    for (const InnerVisit& visit : visits) {
      const Center& inner = network.centers[network.flows[visit.flow].center];
      const bool own = std::ranges::all_of(
          inner.flows, [&](FlowId id) { return std::ranges::count(visits, id, &InnerVisit::flow) > 0; });
      if (can_wait(network, inner) && (!own || (copies > 1 && !visit.has_own_member)))
        refuse(block, fmt::format("whose users share {} with requests outside it", network.name_of(inner)));
    }
  }
}

}  // namespace

void require_support(Network& network, const Block& block) {
  const Center& center = network.centers[block.center];
  std::vector<uint32_t> owners;
  for (const FlowId id : center.flows) owners.push_back(network.flows[id].state.index);
  const std::vector<bool> inside = states_inside(network, owners);
  for (const Flow& flow : network.flows) {
    const Center& inner = network.centers[flow.center];
    if (!inside[flow.state.index]) continue;
    if (drops(network, inner)) refuse(block, fmt::format("in which {} can drop requests", network.name_of(inner)));
    if (inner.queue && !inner.model && !inner.is_block && total_speed(*inner.queue, 1) != 1)
      refuse(block, fmt::format("around {}, whose speedup does not start at 1", network.name_of(inner)));
  }
  if (serves_users(network, center) && center.holds_queues) require_own_queues(network, block);
  const graph::Fork* fork = block.fork();
  if (fork == nullptr) {
    require_plain_pool(network, block);
    return;
  }
  const bool leaves_stragglers = fork->wait < fork->branches();
  if (leaves_stragglers && fork->cancel) refuse(block, "that cancels");
  if (leaves_stragglers && block.is_limited && center.holds_queues)
    refuse(block, "that leaves stragglers, for users or inside a hold");
  if (fork->branches() == 1) return;
  require_apart(network, block, inside);
  require_independent(network, block, inside);
}

void require_support_of_async(const Network& network) {
  for (const StateId id : network.states.ids()) {
    const graph::Node& node = network.node_of(id);
    if (!std::holds_alternative<graph::Async>(node.step)) continue;
    const std::vector<bool> inside = states_inside(network, {id.index});
    for (const Flow& flow : network.flows) {
      const Center& center = network.centers[flow.center];
      if (inside[flow.state.index] && can_wait(network, center) && network.traffic[node.workload].users > 0)
        throw Unsupported(
            fmt::format("it has no formula for users who send 'async' work to {}", network.name_of(center)), node.span);
      if (inside[flow.state.index] && drops(network, center))
        throw Unsupported(fmt::format("it has no formula for 'async' work that {} can drop", network.name_of(center)),
                          node.span);
    }
  }
}

}  // namespace headway::solvers
