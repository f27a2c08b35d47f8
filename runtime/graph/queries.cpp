#include "runtime/graph/queries.hpp"

#include <algorithm>
#include <set>

namespace headway::graph {
namespace {

/// Whether the step, or the device that it uses, makes random choices of its own.
bool leaves_to_chance(const Graph& graph, const Node& node) {
  const StepFacts step = facts_of(node);
  const Draws draws = step.device ? facts_of(graph.devices[*step.device]).draws : Draws::Never;
  if (draws == Draws::WithoutOffset) return !std::get<Visit>(node.step).given.contains(Given::Offset);
  return step.draws || draws == Draws::Always;
}

}  // namespace

std::vector<Formula> timing_formulas(const Graph& graph) {
  std::vector<Formula> found;
  for (const Workload& workload : graph.workloads) {
    if (const auto* renewal = std::get_if<Renewal>(&workload.source)) found.push_back(renewal->gap);
    if (const auto* users = std::get_if<Users>(&workload.source)) found.push_back(users->think);
    if (const auto* periodic = std::get_if<Periodic>(&workload.source)) found.push_back(periodic->period);
    if (workload.at_once) found.push_back(*workload.at_once);
  }
  for (const Device& device : graph.devices) {
    if (const Queue* queue = queue_in(device); queue != nullptr && queue->outages)
      found.insert(found.end(), {queue->outages->uptime, queue->outages->downtime});
    if (const auto* batcher = std::get_if<Batcher>(&device.kind)) found.push_back(batcher->linger);
  }
  return found;
}

std::vector<const Level*> levels_in(const Graph& graph) {
  std::vector<const Level*> found;
  for (const Device& device : graph.devices) {
    if (const Level* level = facts_of(device).level) found.push_back(level);
    if (device.active) found.push_back(&*device.active);
  }
  for (const Workload& workload : graph.workloads) {
    if (const auto* source = std::get_if<Controlled>(&workload.source)) found.push_back(&source->rate);
  }
  return found;
}

bool can_turn_away(const Graph& graph, const Node& node) {
  if (std::holds_alternative<Fail>(node.step)) return true;
  if (const auto* balance = std::get_if<Balance>(&node.step)) return balance->is_among_active;
  if (const auto* fork = std::get_if<Fork>(&node.step)) return fork->active_of.has_value();
  const std::optional<DeviceId> device = device_of(node);
  const DeviceFacts facts = device ? facts_of(graph.devices[*device]) : DeviceFacts();
  return facts.drops || facts.abandons;
}

Services services_in(const Graph& graph) {
  Services used;
  for (const Node& node : graph.nodes) {
    const StepFacts step = facts_of(node);
    const Queue* queue = step.device ? queue_in(graph.devices[*step.device]) : nullptr;
    used.branches = used.branches || step.edge == BlockEdge::StartsBranches;
    used.cancels = used.cancels || step.cancels;
    used.pools = used.pools || step.edge == BlockEdge::StartsHolding;
    used.regions = used.regions || step.edge == BlockEdge::StartsRegion;
    used.blocks = used.blocks || (queue != nullptr && queue->blocks);
    used.failures = used.failures || step.fails || can_turn_away(graph, node);
  }
  return used;
}

std::optional<double> constant_value(const Expressions& exprs, ExprId id) {
  return exprs[id].op == Op::Constant ? std::optional(exprs[id].value) : std::nullopt;
}

uint64_t count_users(const Graph& graph) {
  uint64_t count = 0;
  for (const Workload& workload : graph.workloads) {
    if (const auto* users = std::get_if<Users>(&workload.source)) count += users->count;
  }
  return count;
}

std::vector<WorkloadId> reported_workloads(const Graph& graph) {
  std::vector<WorkloadId> ids;
  for (const WorkloadId id : graph.workloads.ids()) {
    if (!is_periodic(graph.workloads[id])) ids.push_back(id);
  }
  return ids;
}

bool has_finite_arrivals(const Workload& workload) {
  return std::holds_alternative<Schedule>(workload.source) || std::holds_alternative<Trace>(workload.source);
}

std::optional<double> longest_rebuild(const Graph& graph) {
  std::optional<double> longest;
  for (const Node& node : graph.nodes) {
    const auto* visit = std::get_if<Visit>(&node.step);
    if (const Rebuild* rebuild = visit != nullptr ? facts_of(graph.devices[visit->device]).rebuild : nullptr)
      longest = std::max(longest.value_or(0), rebuild->planned_time());
  }
  return longest;
}

bool is_random(const Graph& graph) {
  std::vector<ExprId> roots;
  std::set<ExprId> never_drawn;
  for (const Node& node : graph.nodes) {
    if (leaves_to_chance(graph, node)) return true;
    for (const ExprId expr : effects(node)) roots.push_back(expr);
    if (const auto variable = counted_variable(node)) never_drawn.insert(graph.exprs[*variable].operands.front());
  }
  for (const Workload& workload : graph.workloads) {
    if (std::holds_alternative<Modulated>(workload.source) || std::holds_alternative<Controlled>(workload.source))
      return true;
  }
  for (const Formula& formula : timing_formulas(graph)) roots.push_back(formula.expr);
  return std::ranges::any_of(closure(graph.exprs, roots, Variables::ThroughDefinitions),
                             [&](ExprId id) { return graph.exprs[id].op == Op::Draw && !never_drawn.contains(id); });
}

std::optional<ExprId> varying_op(const Graph& graph, WorkloadId workload) {
  const std::optional<ExprId> op = graph.workloads[workload].op;
  return op && !constant_value(graph.exprs, *op) ? op : std::nullopt;
}

}  // namespace headway::graph
