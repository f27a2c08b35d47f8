#include "runtime/graph/nesting.hpp"

#include "runtime/base/invariant.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::graph {

Nesting nesting_of(const Graph& graph) {
  Nesting blocks(graph.nodes.size());
  IdVector<NodeId, bool> seen(graph.nodes.size());
  std::vector<NodeId> pending;
  const auto reach = [&](NodeId id, std::optional<NodeId> block) {
    if (seen[id]) return;
    seen[id] = true;
    blocks[id] = block;
    pending.push_back(id);
  };
  for (const Workload& workload : graph.workloads) reach(workload.entry, std::nullopt);
  while (!pending.empty()) {
    const NodeId id = pending.back();
    pending.pop_back();
    const Node& node = graph.nodes[id];
    const auto* timeout = std::get_if<Timeout>(&node.step);
    const auto* async = std::get_if<Async>(&node.step);
    if (timeout != nullptr && timeout->fallback) reach(*timeout->fallback, blocks[id]);
    if (async != nullptr) reach(async->next, blocks[id]);
    if (const auto* call = std::get_if<Call>(&node.step)) reach(call->next, blocks[id]);
    const BlockEdge edge = facts_of(node).edge;
    invariant(edge != BlockEdge::Ends || blocks[id].has_value(), "lowering ends only blocks that it has started");
    std::optional<NodeId> block = blocks[id];
    if (edge != BlockEdge::None) block = edge == BlockEdge::Ends ? blocks[*block] : id;
    for (const NodeId next : successors(node)) reach(next, block);
  }
  return blocks;
}

std::map<DeviceId, DeviceId> batchers_of(const Graph& graph) {
  const Nesting blocks = nesting_of(graph);
  std::map<DeviceId, DeviceId> batchers;
  for (const NodeId id : graph.nodes.ids()) {
    const std::optional<DeviceId> device = device_of(graph.nodes[id]);
    for (std::optional<NodeId> at = id; device && at; at = blocks[*at]) {
      if (const auto* batch = std::get_if<Batch>(&graph.nodes[*at].step)) batchers.emplace(*device, batch->batcher);
    }
  }
  return batchers;
}

}  // namespace headway::graph
