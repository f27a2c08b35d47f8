#include "runtime/graph/queries.hpp"

#include <algorithm>
#include <set>

#include "runtime/base/overloaded.hpp"

namespace headway::graph {

namespace {

/// Whether the device that the node uses makes random choices of its own.
bool leaves_to_chance(const Graph& graph, const Node& node) {
  if (const auto* lookup = std::get_if<Lookup>(&node.step))
    return !std::get<Cache>(graph.devices[lookup->cache].kind).is_driven_by_keys();
  if (const auto* balance = std::get_if<Balance>(&node.step)) return balance->policy == Policy::TwoChoices;
  const auto* visit = std::get_if<Visit>(&node.step);
  return visit != nullptr && std::visit(Overloaded{
                                            [](const Drum& drum) { return drum.shares.size() > 1; },
                                            [&](const Disk&) { return !visit->given.contains(Given::Offset); },
                                            [](const Array&) { return true; },
                                            [](const UnixIo&) { return true; },
                                            [](const auto&) { return false; },
                                        },
                                        graph.devices[visit->device].kind);
}

}  // namespace

bool is_storage(const Device& device) {
  return !std::holds_alternative<Queue>(device.kind) && !std::holds_alternative<Delay>(device.kind) &&
         !std::holds_alternative<Pool>(device.kind);
}

const Queue* queue_in(const Device& device) {
  const auto* array = std::get_if<Array>(&device.kind);
  return array != nullptr ? std::get_if<Queue>(&array->member) : std::get_if<Queue>(&device.kind);
}

std::vector<Part> parts_of(const Device& device) {
  if (std::holds_alternative<Array>(device.kind)) return {Part::Member};
  if (std::holds_alternative<Tandem>(device.kind)) return {Part::Controller};
  if (std::holds_alternative<UnixIo>(device.kind))
    return {Part::Cpu, Part::Search, Part::Backplane, Part::Adapter, Part::Path, Part::Disk};
  return {};
}

std::string_view name_of(Part part) {
  constexpr auto names = std::to_array<std::string_view>(
      {"member", "controller", "cpu", "search", "backplane", "adapter", "path", "disk"});
  return names[static_cast<size_t>(part)];
}

std::optional<DeviceId> device_of(const Node& node) {
  if (const auto* visit = std::get_if<Visit>(&node.step)) return visit->device;
  if (const auto* lookup = std::get_if<Lookup>(&node.step)) return lookup->cache;
  if (const auto* hold = std::get_if<Hold>(&node.step)) return hold->pool;
  return std::nullopt;
}

std::string_view kind_of(const Node& node) {
  constexpr auto names = std::to_array<std::string_view>({"finish", "visit", "sleep", "assign", "choose", "if",
                                                          "repeat", "loop", "path", "lookup", "fork", "timeout",
                                                          "hedge", "async", "join", "hold", "release", "any"});
  static_assert(names.size() == std::variant_size_v<decltype(node.step)>);
  return names[node.step.index()];
}

std::vector<NodeId> successors(const Node& node) {
  using Nodes = std::vector<NodeId>;
  return std::visit(Overloaded{
                        [](const Finish&) { return Nodes{}; },
                        [](const Choose& choose) { return choose.arms; },
                        [](const Branch& branch) { return Nodes{branch.if_true, branch.if_false}; },
                        [](const Repeat& repeat) { return Nodes{repeat.loop}; },
                        [](const Loop& loop) { return Nodes{loop.body, loop.next}; },
                        [](const Lookup& lookup) { return Nodes{lookup.if_hit, lookup.if_miss}; },
                        [](const Fork& fork) { return fork.arms; },
                        [](const Timeout& timeout) {
                          return timeout.fallback ? Nodes{timeout.body, *timeout.fallback} : Nodes{timeout.body};
                        },
                        [](const Hedge& hedge) { return Nodes{hedge.body}; },
                        [](const Async& async) { return Nodes{async.body, async.next}; },
                        [](const Join& join) { return join.next ? Nodes{*join.next} : Nodes{}; },
                        [](const Hold& hold) { return Nodes{hold.body}; },
                        [](const auto& step) { return Nodes{step.next}; },
                    },
                    node.step);
}

std::vector<Formula> formulas(const Node& node) {
  using Formulas = std::vector<Formula>;
  const auto with_given = [](Formulas own, const Givens& given) {
    for (const auto& [name, formula] : given) own.push_back(formula);
    return own;
  };
  return std::visit(Overloaded{
                        [&](const Visit& visit) { return with_given({visit.member, visit.service}, visit.given); },
                        [&](const Lookup& lookup) { return with_given({}, lookup.given); },
                        [](const Sleep& sleep) { return Formulas{sleep.time}; },
                        [](const Assign& assign) { return Formulas{assign.value}; },
                        [](const Repeat& repeat) { return Formulas{repeat.count}; },
                        [](const Timeout& timeout) { return Formulas{timeout.time, timeout.backoff}; },
                        [](const Hedge& hedge) { return Formulas{hedge.after}; },
                        [](const Hold& hold) { return Formulas{hold.member, hold.tokens}; },
                        [](const auto&) { return Formulas{}; },
                    },
                    node.step);
}

std::vector<ExprId> effects(const Node& node) {
  if (std::holds_alternative<Assign>(node.step)) return {};
  if (const auto* branch = std::get_if<Branch>(&node.step)) return {branch->condition};
  std::vector<ExprId> exprs;
  for (const Formula& formula : formulas(node)) exprs.push_back(formula.expr);
  if (const auto* visit = std::get_if<Visit>(&node.step); visit != nullptr && visit->priority) {
    exprs.push_back(*visit->priority);
  }
  return exprs;
}

bool starts_branches(const Node& node) {
  return std::holds_alternative<Fork>(node.step) || std::holds_alternative<Timeout>(node.step) ||
         std::holds_alternative<Hedge>(node.step) || std::holds_alternative<Async>(node.step);
}

std::optional<ExprId> counted_variable(const Node& node) {
  if (const auto* fork = std::get_if<Fork>(&node.step)) return fork->index;
  if (const auto* timeout = std::get_if<Timeout>(&node.step)) return timeout->attempt;
  if (const auto* balance = std::get_if<Balance>(&node.step)) return balance->index;
  return std::nullopt;
}

std::vector<Formula> timing_formulas(const Graph& graph) {
  std::vector<Formula> found;
  for (const Workload& workload : graph.workloads) {
    if (const auto* renewal = std::get_if<Renewal>(&workload.source)) found.push_back(renewal->gap);
    if (const auto* users = std::get_if<Users>(&workload.source)) found.push_back(users->think);
  }
  for (const Device& device : graph.devices) {
    if (const Queue* queue = queue_in(device); queue != nullptr && queue->outages)
      found.insert(found.end(), {queue->outages->uptime, queue->outages->downtime});
  }
  return found;
}

Services services_in(const Graph& graph) {
  Services used;
  for (const Node& node : graph.nodes) {
    used.branches = used.branches || starts_branches(node);
    std::visit(Overloaded{
                   [&](const Fork& fork) { used.cancels = used.cancels || fork.cancel; },
                   [&](const Timeout& timeout) {
                     used.cancels = used.cancels || timeout.cancel;
                     used.failures = true;
                   },
                   [&](const Hedge& hedge) { used.cancels = used.cancels || hedge.cancel; },
                   [&](const Hold&) { used.pools = true; },
                   [&](const Visit& visit) {
                     const Queue* queue = queue_in(graph.devices[visit.device]);
                     used.blocks = used.blocks || (queue != nullptr && queue->blocks);
                     used.failures = used.failures || (queue != nullptr && queue->drops());
                   },
                   [](const auto&) {},
               },
               node.step);
  }
  return used;
}

Digraph control_flow(const Graph& graph, Arms arms) {
  Digraph flow;
  for (const Node& node : graph.nodes) {
    const auto* choose = std::get_if<Choose>(&node.step);
    const std::vector<NodeId> next = successors(node);
    auto& edges = flow.emplace_back();
    for (size_t i = 0; i < next.size(); ++i) {
      if (arms == Arms::All || choose == nullptr || choose->probabilities[i] > 0) edges.push_back(next[i].index);
    }
  }
  return flow;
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

size_t count_queues(const Device& device) {
  if (const auto* array = std::get_if<Array>(&device.kind)) return size_t{device.members} * array->geometry.disks;
  if (const auto* io = std::get_if<UnixIo>(&device.kind))
    return size_t{device.members} * io->adapters * (2 + io->disks_per_adapter);
  return device.members;
}

bool has_finite_arrivals(const Workload& workload) {
  return std::holds_alternative<Schedule>(workload.source) || std::holds_alternative<Trace>(workload.source);
}

IdVector<WorkloadId, bool> routes_always_end(const Graph& graph) {
  std::vector<uint32_t> entries;
  std::vector<uint32_t> finishes;
  for (const Workload& workload : graph.workloads) entries.push_back(workload.entry.index);
  for (const NodeId id : graph.nodes.ids()) {
    if (successors(graph.nodes[id]).empty()) finishes.push_back(id.index);
  }
  const Digraph flow = control_flow(graph, Arms::WithSomeChance);
  const std::vector<bool> live = reachable(flow, entries);
  const std::vector<bool> leads_to_end = reachable(reversed(flow), finishes);
  IdVector<WorkloadId, bool> ends(graph.workloads.size(), true);
  for (const NodeId id : graph.nodes.ids()) {
    if (live[id.index] && !leads_to_end[id.index]) ends[graph.nodes[id].workload] = false;
  }
  return ends;
}

bool is_random(const Graph& graph) {
  std::vector<ExprId> roots;
  std::set<ExprId> never_drawn;
  for (const Node& node : graph.nodes) {
    if (std::holds_alternative<Choose>(node.step) || leaves_to_chance(graph, node)) return true;
    for (const ExprId expr : effects(node)) roots.push_back(expr);
    if (const auto variable = counted_variable(node)) never_drawn.insert(graph.exprs[*variable].operands.front());
  }
  for (const Workload& workload : graph.workloads) {
    if (std::holds_alternative<Modulated>(workload.source)) return true;
  }
  for (const Formula& formula : timing_formulas(graph)) roots.push_back(formula.expr);
  return std::ranges::any_of(closure(graph.exprs, roots, Variables::ThroughDefinitions),
                             [&](ExprId id) { return graph.exprs[id].op == Op::Draw && !never_drawn.contains(id); });
}

double total_speed(const Queue& queue, uint64_t present) {
  if (queue.speedup.empty()) return static_cast<double>(std::min<uint64_t>(present, queue.servers));
  return present == 0 ? 0 : queue.speedup[std::min<uint64_t>(present, queue.speedup.size()) - 1];
}

double saturated_speed(const Queue& queue) { return total_speed(queue, queue.capacity.value_or(UINT32_MAX)); }

}  // namespace headway::graph
