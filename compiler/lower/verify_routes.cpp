#include "compiler/lower/verify_routes.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/overloaded.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/shared/trace_references.hpp"

namespace headway::lower {
namespace {

using graph::NodeId;

bool takes_time(const graph::Graph& graph, const graph::Node& node) {
  using namespace graph;
  const auto positive = [&](const Formula& time) {
    return time.role == Role::Time && constant_value(graph.exprs, time.expr) != 0;
  };
  return std::visit(
      Overloaded{
          [&](const Visit& visit) {
            return facts_of(graph.devices[visit.device]).rotates || std::ranges::any_of(formulas(node), positive);
          },
          [&](const Sleep& sleep) { return positive(sleep.time); },
          [&](const Timeout& timeout) { return timeout.fallback && timeout.has_deadline && positive(timeout.time); },
          [&](const Batch& batch) {
            const auto& batcher = std::get<Batcher>(graph.devices[batch.batcher].kind);
            return positive(batcher.linger) && (batcher.in_bytes || batcher.limit > 1);
          },
          [](const OneOf<Finish, Fail, Set, Assign, Choose, Branch, Repeat, Loop, graph::Label, Lookup, Fork, Hedge,
                         Async, Join, Hold, Release, Balance, Enter, Leave, graph::Call, Return> auto&) {
            return false;
          },
      },
      node.step);
}

/// A `repeat` ends by itself, so its body counts as run once.
Digraph without_repeats(const graph::Graph& graph) {
  Digraph flow = graph::control_flow(graph, graph::Arms::All);
  for (const NodeId id : graph.nodes.ids()) {
    if (const auto* repeat = std::get_if<graph::Repeat>(&graph.nodes[id].step)) {
      const auto& loop = std::get<graph::Loop>(graph.nodes[repeat->loop].step);
      flow[id.index] = {loop.body.index};
      flow[repeat->loop.index] = {loop.next.index};
    }
    if (const auto* lookup = std::get_if<graph::Lookup>(&graph.nodes[id].step); lookup != nullptr && lookup->evicts) {
      const auto& loop = std::get<graph::Loop>(graph.nodes[lookup->if_miss].step);
      flow[id.index].push_back(loop.body.index);
      flow[lookup->if_miss.index] = {loop.next.index};
    }
  }
  return flow;
}

/// What a request starts with `async` takes none of its time.
Digraph without_async(const graph::Graph& graph, Digraph flow) {
  for (const NodeId id : graph.nodes.ids()) {
    if (const auto* async = std::get_if<graph::Async>(&graph.nodes[id].step)) flow[id.index] = {async->next.index};
  }
  return flow;
}

/// Belady's policy reads the trace ahead, so the cache must get its records and nothing else, in their order.
void verify_futures(const graph::Graph& graph, const Digraph& flow, Diagnostics& diagnostics) {
  for (const NodeId id : graph.nodes.ids()) {
    const graph::Node& node = graph.nodes[id];
    const auto* lookup = std::get_if<graph::Lookup>(&node.step);
    if (lookup == nullptr) continue;
    const graph::Device& device = graph.devices[lookup->cache];
    if (std::get<graph::Cache>(device.kind).policy != graph::Replacement::Belady) continue;
    const graph::Workload& workload = graph.workloads[node.workload];
    NodeId first = workload.entry;
    for (size_t steps = 0; steps < graph.nodes.size(); ++steps) {
      const auto& step = graph.nodes[first].step;
      if (!std::holds_alternative<graph::Assign>(step) && !std::holds_alternative<graph::Enter>(step) &&
          !std::holds_alternative<graph::Label>(step))
        break;
      first = successors(graph.nodes[first]).front();
    }
    if (std::holds_alternative<graph::Trace>(workload.source) && !workload.at_once && first == id && !device.is_group &&
        !reachable(flow, flow[id.index])[id.index] && follows_from_record(graph, *lookup) &&
        std::ranges::count(graph.nodes, std::optional(lookup->cache), graph::device_of) == 1)
      continue;
    diagnostics
        .report(Problem::MalformedStep, node.span,
                fmt::format("'{}' has the policy belady, but its future references are not known", device.name))
        .help("look it up once, as the first step of a trace's route, with the trace's own keys");
    return;
  }
}

}  // namespace

void verify_routes(const graph::Graph& graph, Diagnostics& diagnostics) {
  std::vector<uint32_t> entries;
  std::vector<uint32_t> timed;
  std::vector<uint32_t> ends;
  for (const graph::Workload& workload : graph.workloads) entries.push_back(workload.entry.index);
  for (const NodeId id : graph.nodes.ids()) {
    if (takes_time(graph, graph.nodes[id])) timed.push_back(id.index);
    // The end of a shared body is no way out of a loop that calls it.
    if (successors(graph.nodes[id]).empty() && !std::holds_alternative<graph::Return>(graph.nodes[id].step))
      ends.push_back(id.index);
  }
  const Digraph flow = graph::control_flow(graph, graph::Arms::WithSomeChance);
  verify_futures(graph, flow, diagnostics);
  const std::vector<bool> live = reachable(flow, entries);
  const std::vector<bool> leads_to_time = reachable(reversed(without_async(graph, flow)), timed);
  const std::vector<bool> leads_to_end = reachable(reversed(flow), ends);

  const Digraph loops = without_repeats(graph);
  for (const std::vector<uint32_t>& component : strong_components(loops)) {
    if (!is_cycle(loops, component)) continue;
    const bool timeless = std::ranges::none_of(component, [&](uint32_t member) {
      const graph::Node& node = graph.nodes[NodeId(member)];
      const auto* call = std::get_if<graph::Call>(&node.step);
      return call != nullptr ? leads_to_time[call->body.index] : takes_time(graph, node);
    });
    for (const uint32_t member : component) {
      const graph::Node& node = graph.nodes[NodeId(member)];
      const auto* label = std::get_if<graph::Label>(&node.step);
      if (label == nullptr || !live[member]) continue;
      const graph::Workload& workload = graph.workloads[node.workload];
      const bool trapped = !leads_to_end[member];
      if (timeless || (trapped && !leads_to_time[member])) {
        diagnostics.report(Problem::NoTimePasses, node.span,
                           fmt::format("'{}' is a loop in which no time passes", label->name));
        break;
      }
      if (trapped && !std::holds_alternative<graph::Users>(workload.source)) {
        diagnostics
            .report(Problem::NoWayOut, node.span,
                    fmt::format("requests of '{}' that reach '{}' have no way out", workload.name, label->name))
            .help("give the loop an exit, as in choose { 10%: skip, else: ... }");
        break;
      }
    }
  }

  for (const graph::Workload& workload : graph.workloads) {
    const auto* users = std::get_if<graph::Users>(&workload.source);
    const uint32_t entry = workload.entry.index;
    if (users != nullptr && graph::constant_value(graph.exprs, users->think.expr) == 0 && !leads_to_time[entry] &&
        leads_to_end[entry]) {
      diagnostics
          .report(Problem::NoTimePasses, workload.span,
                  fmt::format("the users of '{}' go round a loop in which no time passes", workload.name))
          .help("give them a think time, or a route that takes time");
    }
  }
}

}  // namespace headway::lower
