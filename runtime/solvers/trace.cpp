// The trace method: what can be said of a trace without simulating it. It follows the route for as long as every record
// does, and asks each device on the way that is used nowhere else.
//
// In `w -> a -> choose { 50%: b, 50%: c }` it asks only a.
#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/overloaded.hpp"
#include "runtime/base/text.hpp"
#include "runtime/graph/control.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {
namespace {

Unsupported nothing_to_say() {
  return Unsupported("it is not one trace with a device that can be solved for it", {}, Relevance::MeantForOtherModels);
}

bool is_active(const graph::Workload& workload) { return !std::holds_alternative<graph::Idle>(workload.source); }

Applicability is_one_trace(const graph::Graph& graph) {
  const auto takes_traces = [](const graph::Device& device) { return solver_for(device.kind).solve_trace != nullptr; };
  const auto comes_in_groups = [](const graph::Workload& workload) { return workload.at_once.has_value(); };
  if (std::ranges::count_if(graph.workloads, is_active) == 1 && !reaction_in(graph) &&
      std::ranges::none_of(graph.workloads, comes_in_groups) &&
      std::holds_alternative<graph::Trace>(std::ranges::find_if(graph.workloads, is_active)->source) &&
      std::ranges::any_of(graph.devices, takes_traces))
    return {};
  return {nothing_to_say()};
}

/// What a step does to the stream of records.
enum class Effect : uint8_t { None, Delays, Splits };

Effect effect_of(const graph::Node& node) {
  using namespace graph;
  return std::visit(Overloaded{
                        [](const OneOf<Visit, Lookup, Hold, Sleep> auto&) { return Effect::Delays; },
                        [](const OneOf<Fork, Timeout, Hedge, Async, Batch, Call> auto&) { return Effect::Splits; },
                        [](const OneOf<Finish, Fail, Set, Assign, Choose, Branch, Repeat, Loop, Label, Join, Release,
                                       Balance, Enter, Leave, Return> auto&) { return Effect::None; },
                    },
                    node.step);
}

results::Analytic follow_trace(const graph::Graph& graph) {
  const graph::Workload& workload = *std::ranges::find_if(graph.workloads, is_active);
  const auto& trace = std::get<graph::Trace>(workload.source);
  const Digraph flow = control_flow(graph, graph::Arms::WithSomeChance);
  results::Analytic result;
  std::vector<std::string> techniques;
  bool in_order = true;
  bool on_time = trace.time.has_value();
  for (uint32_t at = workload.entry.index; !reachable(flow, flow[at])[at]; at = flow[at].front()) {
    const graph::Node& node = graph.nodes[graph::NodeId(at)];
    const std::optional<DeviceId> device = device_of(node);
    const graph::DeviceKind* kind = device ? &graph.devices[*device].kind : nullptr;
    const bool only_use =
        device && std::ranges::count(graph.nodes, device, graph::device_of) == 1 && !graph.devices[*device].is_group;
    if (const auto solve_trace = only_use ? solver_for(*kind).solve_trace : nullptr) {
      if (const auto name = solve_trace({graph, trace, node, in_order, on_time}, result)) techniques.push_back(*name);
    }
    const auto* queue = std::get_if<graph::Queue>(kind);
    if (flow[at].size() != 1 || (queue != nullptr && queue->capacity) || can_turn_away(graph, node) ||
        effect_of(node) == Effect::Splits)
      break;
    if (effect_of(node) == Effect::None) continue;
    const bool one_line =
        queue != nullptr && only_use && queue->servers == 1 && queue->discipline == graph::Discipline::Fcfs;
    in_order = in_order && (one_line || !trace.time);
    on_time = false;
  }
  if (techniques.empty()) throw nothing_to_say();
  result.method = join_words(techniques, "and");
  result.of_trace = true;
  result.notes.push_back(
      fmt::format("Of a trace the analytic engine gives only what its {} make of it, from start to end.",
                  kinds_that_solve_traces()));
  return result;
}

}  // namespace

const Method trace_method{"a pass over the trace", Method::Accuracy::Approximate, Method::Cost::OnePass, is_one_trace,
                          follow_trace};

}  // namespace headway::solvers
