#include "compiler/machine/passes/feed_forward.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/overloaded.hpp"
#include "runtime/graph/control.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::machine {
namespace {

using graph::NodeId;

void require(bool holds, std::string_view name, std::string_view otherwise) {
  if (!holds) throw NeedsEvents(fmt::format("'{}' {}", name, otherwise));
}

void check_step(const Machine& machine, const graph::Node& node) {
  using namespace graph;
  const auto* visit = std::get_if<Visit>(&node.step);
  if (visit != nullptr && machine.needs_events.contains(visit->device))
    require(false, machine.graph->devices[visit->device].name, machine.needs_events.at(visit->device));
  // Any other step is refused.
  const bool fits = std::visit(
      []<class Kind>(const Kind& step) {
        if constexpr (std::is_same_v<Kind, Fork>)
          return !step.drawn_copies && (!step.cancel || step.wait == step.branches());
        return OneOf<Kind, Finish, Visit, Sleep, Assign, Choose, Branch, Label, Async, graph::Join>;
      },
      node.step);
  require(fits, machine.graph->workloads[node.workload].name,
          fmt::format("has a step '{}' that needs events", kind_of(node)));
}

/// The visits that share servers. Members of a group are apart if every visit names its own.
std::vector<std::vector<NodeId>> sharers(const graph::Graph& graph, const std::vector<bool>& live) {
  std::map<graph::DeviceId, std::map<std::optional<double>, std::vector<NodeId>>> visits;
  for (const NodeId id : graph.nodes.ids()) {
    const auto* visit = std::get_if<graph::Visit>(&graph.nodes[id].step);
    if (live[id.index] && queues_at(graph, graph.nodes[id]))
      visits[visit->device][graph::constant_value(graph.exprs, visit->member.expr)].push_back(id);
  }
  std::vector<std::vector<NodeId>> groups;
  for (const auto& [device, by_member] : visits) {
    const size_t first = groups.size();
    for (const auto& [member, nodes] : by_member) {
      if (groups.size() == first || !by_member.contains(std::nullopt)) groups.emplace_back();
      groups.back().insert(groups.back().end(), nodes.begin(), nodes.end());
    }
  }
  return groups;
}

}  // namespace

std::vector<NodeId> onward_from(const graph::Node& node) {
  if (const auto* fork = std::get_if<graph::Fork>(&node.step)) return {fork->next};
  if (const auto* async = std::get_if<graph::Async>(&node.step)) return {async->next};
  return std::holds_alternative<graph::Join>(node.step) ? std::vector<NodeId>() : successors(node);
}

bool queues_at(const graph::Graph& graph, const graph::Node& node) {
  const auto* visit = std::get_if<graph::Visit>(&node.step);
  return visit != nullptr && !std::holds_alternative<graph::Delay>(graph.devices[visit->device].kind);
}

FeedForward prove_feed_forward(const Machine& machine) {
  const graph::Graph& graph = *machine.graph;
  constexpr size_t most_inputs = 16;
  if (const auto reaction = reaction_in(graph)) throw NeedsEvents("the model has " + reaction->what);
  FeedForward proof;
  for (const graph::Device& device : graph.devices)
    require(!device.active && facts_of(device).level == nullptr, device.name,
            "changes its servers or members during the run");
  std::vector<uint32_t> entries;
  for (const graph::Workload& workload : graph.workloads) {
    if (std::holds_alternative<graph::Idle>(workload.source)) continue;
    const auto* renewal = std::get_if<graph::Renewal>(&workload.source);
    require(renewal != nullptr, workload.name, "does not have independent gaps between its arrivals");
    require(!workload.at_once, workload.name, "brings several requests at once");
    require(entries.size() < most_inputs, workload.name, "is one of too many workloads");
    entries.push_back(workload.entry.index);
    ++proof.entrances[workload.entry];
  }
  const std::vector<bool> live = reachable(control_flow(graph, graph::Arms::All), entries);
  Digraph flow(graph.nodes.size());
  for (const NodeId id : graph.nodes.ids()) {
    if (live[id.index]) check_step(machine, graph.nodes[id]);
    for (const NodeId next : onward_from(graph.nodes[id])) flow[id.index].push_back(next.index);
  }
  const std::vector<bool> outside = reachable(flow, entries);
  // For each step, those that share its servers. The first of them stands for all.
  std::vector<std::vector<NodeId>> groups;
  for (const NodeId id : graph.nodes.ids()) groups.push_back({id});
  const auto leader = [&](uint32_t node) { return groups[node].front().index; };
  for (const std::vector<NodeId>& group : sharers(graph, live)) {
    const graph::Device& device = graph.devices[*device_of(graph.nodes[group.front()])];
    const bool can_merge = group.size() <= most_inputs && !is_storage(device) &&
                           std::ranges::all_of(group, [&](NodeId id) { return outside[id.index]; });
    require(group.size() == 1 || can_merge, device.name, "is visited from places whose requests cannot be merged");
    for (const NodeId id : group) groups[id.index] = group;
  }
  Digraph merged(graph.nodes.size());
  for (uint32_t from = 0; from < flow.size(); ++from) {
    for (size_t i = 0; outside[from] && i < flow[from].size(); ++i) {
      merged[leader(from)].push_back(leader(flow[from][i]));
      ++proof.entrances[NodeId(flow[from][i])];
    }
  }
  for (const std::vector<uint32_t>& component : strong_components(merged)) {
    const uint32_t first = component.front();
    require(!is_cycle(merged, component), graph.workloads[graph.nodes[NodeId(first)].workload].name,
            "can come back to a place, or meet requests that have been further");
    if (outside[first] && leader(first) == first) proof.order.push_back(groups[first]);
  }
  return proof;
}

}  // namespace headway::machine
