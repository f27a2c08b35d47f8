#include "runtime/graph/traversal.hpp"

#include <algorithm>
#include <set>

#include "runtime/base/overloaded.hpp"

namespace headway::graph {

std::vector<NodeId> successors(const Node& node) {
  using Nodes = std::vector<NodeId>;
  return std::visit(Overloaded{
                        [](const OneOf<Finish, Fail, Return> auto&) { return Nodes{}; },
                        [](const OneOf<Choose, Fork> auto& step) { return step.arms; },
                        [](const Branch& branch) { return Nodes{branch.if_true, branch.if_false}; },
                        [](const Repeat& repeat) { return Nodes{repeat.loop}; },
                        [](const OneOf<Loop, Async, Call> auto& step) { return Nodes{step.body, step.next}; },
                        [](const Lookup& lookup) { return Nodes{lookup.if_hit, lookup.if_miss}; },
                        [](const Timeout& timeout) {
                          return timeout.fallback ? Nodes{timeout.body, *timeout.fallback} : Nodes{timeout.body};
                        },
                        [](const OneOf<Hedge, Batch, Hold, Enter> auto& step) { return Nodes{step.body}; },
                        [](const Join& join) { return join.next ? Nodes{*join.next} : Nodes{}; },
                        [](const OneOf<Visit, Sleep, Set, Assign, Label, Release, Balance, Leave> auto& step) {
                          return Nodes{step.next};
                        },
                    },
                    node.step);
}

bool leads_to(const Graph& graph, NodeId from, NodeId to) {
  std::set<NodeId> seen{from};
  for (std::vector<NodeId> pending{from}; !pending.empty() && !seen.contains(to);) {
    const std::vector<NodeId> next = successors(graph.nodes[pending.back()]);
    pending.pop_back();
    std::ranges::copy_if(next, std::back_inserter(pending), [&](NodeId id) { return seen.insert(id).second; });
  }
  return seen.contains(to);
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

}  // namespace headway::graph
