#include "compiler/codegen/memoryless.hpp"

#include <fmt/core.h>

#include "runtime/graph/queries.hpp"

namespace headway::codegen {
namespace {

std::optional<double> exponential_mean(const graph::Expressions& exprs, graph::ExprId id) {
  const graph::Expr& expr = exprs[id];
  if (expr.op == graph::Op::Draw && expr.distribution.family == graph::Family::Exponential) return 1;
  if (expr.op != graph::Op::Multiply) return std::nullopt;
  const std::optional<double> factor = graph::constant_value(exprs, expr.operands[0]);
  const std::optional<double> mean = factor > 0 ? exponential_mean(exprs, expr.operands[1]) : std::nullopt;
  return mean ? std::optional(*factor * *mean) : std::nullopt;
}

}  // namespace

std::map<graph::DeviceId, double> find_memoryless_queues(const graph::Graph& graph, const Passes& passes,
                                                         PassReport& report) {
  std::map<graph::DeviceId, double> means;
  const graph::Services services = services_in(graph);
  const bool tracks = services.cancels || services.blocks || !passes.has(Pass::UnusedFields);
  std::set<graph::DeviceId> others;
  for (const graph::Node& node : graph.nodes) {
    const auto* visit = std::get_if<graph::Visit>(&node.step);
    const auto* queue = visit != nullptr ? std::get_if<graph::Queue>(&graph.devices[visit->device].kind) : nullptr;
    if (queue == nullptr || tracks || !passes.has(Pass::Memoryless)) continue;
    const bool shares =
        queue->discipline == graph::Discipline::ProcessorSharing && queue->speedup.empty() && !queue->outages;
    const std::optional<double> mean = shares ? exponential_mean(graph.exprs, visit->service.expr) : std::nullopt;
    if (!mean || means.try_emplace(visit->device, *mean).first->second != *mean) others.insert(visit->device);
  }
  std::erase_if(means, [&](const auto& entry) { return others.contains(entry.first); });
  report[Pass::Memoryless] = fmt::format("shared queues that need keep no order: {}", means.size());
  return means;
}

}  // namespace headway::codegen
