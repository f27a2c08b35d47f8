#include "runtime/graph/tails.hpp"

#include <algorithm>

#include "runtime/graph/queries.hpp"

namespace headway::graph {
namespace {

using Indices = IdVector<ExprId, double>;

/// The lowest power whose mean is infinite.
double tail_index(const Expressions& exprs, const Expr& expr, const Indices& known) {
  double heaviest = HUGE_VAL;
  for (const ExprId operand : expr.operands) heaviest = std::min(heaviest, known[operand]);
  switch (expr.op) {
    case Op::Draw: return expr.distribution.family == Family::Pareto ? expr.distribution.shape : HUGE_VAL;
    case Op::Min: return std::max(known[expr.operands[0]], known[expr.operands[1]]);
    case Op::Divide: return known[expr.operands[0]];
    case Op::Sqrt: return 2 * heaviest;
    case Op::Power: {
      const double power = constant_value(exprs, expr.operands[1]).value_or(1);
      return power > 0 ? heaviest / power : HUGE_VAL;
    }
    case Op::Log:
    case Op::Mod:
    case Op::Less:
    case Op::LessEqual:
    case Op::Equal:
    case Op::NotEqual:
    case Op::Hash: return HUGE_VAL;
    default: return heaviest;
  }
}

}  // namespace

std::optional<DeviceId> device_with_heavy_tail(const Graph& graph) {
  Indices indices;
  for (const Expr& expr : graph.exprs) indices.add(tail_index(graph.exprs, expr, indices));
  for (const Node& node : graph.nodes) {
    const std::optional<DeviceId> id = device_of(node);
    if (!id) continue;
    const DeviceKind& kind = graph.devices[*id].kind;
    if (std::holds_alternative<Cache>(kind)) continue;
    const auto* queue = std::get_if<Queue>(&kind);
    const bool shares =
        std::holds_alternative<Delay>(kind) || (queue != nullptr && queue->discipline == Discipline::ProcessorSharing);
    if (std::ranges::any_of(formulas(node),
                            [&](const Formula& formula) { return indices[formula.expr] <= (shares ? 2 : 4); }))
      return id;
  }
  return std::nullopt;
}

}  // namespace headway::graph
