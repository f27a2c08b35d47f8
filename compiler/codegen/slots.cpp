#include "compiler/codegen/slots.hpp"

#include <algorithm>

#include "runtime/graph/queries.hpp"
#include "runtime/kernel/storage.hpp"

namespace headway::codegen {

Slots assign_slots(const graph::Graph& graph, const Passes& passes) {
  std::vector<graph::ExprId> roots;
  for (const graph::Node& node : graph.nodes) {
    for (const graph::ExprId expr : effects(node)) roots.push_back(expr);
  }
  const std::vector<graph::ExprId> needed = closure(graph.exprs, roots, graph::Variables::ThroughDefinitions);
  Slots slots;
  if (std::ranges::any_of(graph.devices, graph::is_storage)) slots.count = sizeof(kernel::Access) / sizeof(double);
  slots.first_variable = slots.count;
  IdVector<graph::WorkloadId, uint64_t> used(graph.workloads.size(), slots.count);
  for (const graph::NodeId id : graph.nodes.ids()) {
    const graph::Node& node = graph.nodes[id];
    const auto* assign = std::get_if<graph::Assign>(&node.step);
    if (assign != nullptr && (std::ranges::binary_search(needed, assign->variable) || !passes.has(Pass::UnusedFields)))
      slots.variables[assign->variable] = used[node.workload]++;
    if (const auto counted = counted_variable(node)) slots.variables[*counted] = used[node.workload]++;
    if (std::holds_alternative<graph::Loop>(node.step)) slots.counters[id] = used[node.workload]++;
    slots.count = std::max(slots.count, used[node.workload]);
  }
  return slots;
}

}  // namespace headway::codegen
