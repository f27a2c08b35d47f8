#include "runtime/graph/control.hpp"

#include <fmt/core.h>

#include "runtime/graph/queries.hpp"

namespace headway::graph {
namespace {

/// How many seconds the value gains in a second, if the clock is only added and subtracted.
double pace_of(const Expr& expr, const IdVector<ExprId, double>& known, const std::set<DeviceId>& stamps) {
  const auto operand = [&](size_t i) { return known[expr.operands[i]]; };
  switch (expr.op) {
    case Op::Now: return 1;
    case Op::Cell: return stamps.contains(DeviceId(expr.input)) ? 1 : 0;
    case Op::Variable: return operand(0);
    case Op::Add: return operand(0) + operand(1);
    case Op::Subtract: return operand(0) - operand(1);
    case Op::Min:
    case Op::Max: return std::max(operand(0), operand(1));
    case Op::Pick: return std::max(operand(1), known[expr.operands.back()]);
    default: return 0;
  }
}

std::vector<Set::Write> writes_in(const Graph& graph) {
  std::vector<Set::Write> writes;
  for (const Node& node : graph.nodes) {
    if (const auto* set = std::get_if<Set>(&node.step))
      writes.insert(writes.end(), set->writes.begin(), set->writes.end());
  }
  return writes;
}

}  // namespace

std::optional<Reaction> reaction_in(const Graph& graph) {
  const auto of = [&](std::string_view what, uint32_t device) {
    const Device& own = graph.devices[DeviceId(device)];
    return Reaction{fmt::format("{} '{}'", what, own.name), own.span};
  };
  for (const Expr& expr : graph.exprs) {
    if (expr.op == Op::Cell) return of("the state", expr.input);
    if (expr.op == Op::Present || expr.op == Op::Waiting) return of("a live count of", expr.input);
  }
  if (const std::vector<Set::Write> writes = writes_in(graph); !writes.empty())
    return of("the state", writes.front().state.index);
  for (const Workload& workload : graph.workloads) {
    if (is_periodic(workload)) return Reaction{"a route that starts with 'every'", workload.span};
  }
  if (std::ranges::count(graph.exprs, Op::Now, &Expr::op) > 0) return Reaction{"a value that reads the clock"};
  if (graph.follows_attempts) return Reaction{"steps that differ from attempt to attempt"};
  return std::nullopt;
}

Graph frozen(const Graph& graph) {
  Graph copy = graph;
  copy.follows_attempts = false;
  for (Expr& expr : copy.exprs) {
    if (is_live(expr.op))
      expr = {.value = expr.op == Op::Cell ? std::get<State>(graph.devices[DeviceId(expr.input)].kind).initial : 0};
  }
  for (Node& node : copy.nodes) {
    if (const auto* set = std::get_if<Set>(&node.step)) node.step = Label{"set", set->next};
  }
  for (Workload& workload : copy.workloads) {
    if (const auto* periodic = std::get_if<Periodic>(&workload.source)) workload.source = Renewal{periodic->period};
  }
  return copy;
}

std::set<DeviceId> time_stamps(const Graph& graph) {
  const std::vector<Set::Write> writes = writes_in(graph);
  std::set<DeviceId> stamps;
  for (bool grew = !writes.empty(); std::exchange(grew, false);) {
    IdVector<ExprId, double> paces;
    for (const Expr& expr : graph.exprs) paces.add(pace_of(expr, paces, stamps));
    for (const Set::Write& write : writes) {
      if (paces[write.value.expr] == 1 && stamps.insert(write.state).second) grew = true;
    }
  }
  return stamps;
}

std::set<DeviceId> influential_states(const Graph& graph) {
  std::set<ExprId> own_reads;
  for (const Set::Write& write : writes_in(graph)) {
    for (const ExprId id : closure(graph.exprs, {&write.value.expr, 1}, Variables::AsLeaves)) {
      if (graph.exprs[id].op == Op::Cell && graph.exprs[id].input == write.state.index) own_reads.insert(id);
    }
  }
  std::set<DeviceId> states;
  for (const ExprId id : graph.exprs.ids()) {
    if (graph.exprs[id].op == Op::Cell && !own_reads.contains(id)) states.emplace(graph.exprs[id].input);
  }
  return states;
}

MetricKey level_of(const Graph& graph, const Subject& state, Statistic statistic) {
  const auto& kind = std::get<State>(graph.devices[state.device.value_or(DeviceId())].kind);
  return {state, Quantity::Level, statistic, {{}, {kind.dimension, kind.is_condition}}};
}

}  // namespace headway::graph
