#include "compiler/machine/expand.hpp"

#include <numeric>

#include "compiler/devices/kinds.hpp"
#include "compiler/machine/route_steps.hpp"
#include "runtime/base/invariant.hpp"

namespace headway::machine {
namespace {

using graph::NodeId;
using graph::Op;

HEADWAY_PURE_ROUTINE(pick_record);
HEADWAY_ROUTINE(write_cell);
HEADWAY_ROUTINE(note_elapsed);

/// The nodes on cycles that a request could go round within one event.
IdVector<NodeId, bool> find_instant_loops(const graph::Graph& graph) {
  Digraph flow = control_flow(graph, graph::Arms::All);
  for (const NodeId id : graph.nodes.ids()) {
    const auto& step = graph.nodes[id].step;
    if (std::holds_alternative<graph::Visit>(step) || std::holds_alternative<graph::Sleep>(step) ||
        std::holds_alternative<graph::Batch>(step))
      flow[id.index].clear();
  }
  IdVector<NodeId, bool> looping(graph.nodes.size());
  for (const auto& component : strong_components(flow)) {
    for (const uint32_t member : component) looping[NodeId(member)] = is_cycle(flow, component);
  }
  return looping;
}

/// For the end of each shared body, the nodes at which its callers go on, in ascending order.
std::map<NodeId, std::vector<NodeId>> find_returns(const graph::Graph& graph) {
  std::map<NodeId, std::vector<NodeId>> returns;
  for (const graph::Node& node : graph.nodes) {
    if (const auto* call = std::get_if<graph::Call>(&node.step)) returns[call->end].push_back(call->next);
  }
  for (auto& [end, onward] : returns) std::ranges::sort(onward);
  return returns;
}

}  // namespace

RouteSteps::RouteSteps(const graph::Graph& graph)
    : graph_(graph),
      builder_(graph),
      sources_(builder_, [this](graph::WorkloadId id) { return first_step(id); }),
      levels_(builder_),
      instant_loops_(find_instant_loops(graph)),
      returns_(find_returns(graph)) {}

Machine RouteSteps::expand() {
  lay_out_what_is_read();
  for (const graph::DeviceId id : graph_.devices.ids()) {
    if (graph_.devices[id].active || facts_of(graph_.devices[id]).level != nullptr) levels_.add(parts_of(id));
  }
  for (const graph::WorkloadId id : graph_.workloads.ids()) levels_.add(id);
  for (const graph::WorkloadId id : graph_.workloads.ids())
    builder_.machine.image.source_handlers.add(sources_.handler(id));
  return builder_.finish();
}

void RouteSteps::lay_out_what_is_read() {
  for (const graph::DeviceId id : graph_.devices.ids()) {
    if (is_state(graph_.devices[id])) parts_of(id);
  }
  for (const graph::Expr& expr : graph_.exprs) {
    if (expr.op != Op::Present && expr.op != Op::Waiting) continue;
    const RunId run = parts_of(graph::DeviceId(expr.input)).runs.front();
    builder_.machine.first_stations[graph::DeviceId(expr.input)] = builder_.machine.runs[run].first;
  }
}

StepId RouteSteps::first_step(graph::WorkloadId id) {
  const NodeId entry = graph_.workloads[id].entry;
  if (!graph_.is_traced) return step_of(entry);
  return builder_.add_step("begin", id, [this, entry](StepWriter& step) {
    builder_.mark(step, sim::Mark::Begin, entry);
    step.go_to(step_of(entry));
  });
}

StepId RouteSteps::step_of(NodeId id) {
  while (std::holds_alternative<graph::Label>(graph_.nodes[id].step) && !instant_loops_[id])
    id = std::get<graph::Label>(graph_.nodes[id].step).next;
  if (const auto known = steps_.find(id); known != steps_.end()) return known->second;
  const graph::Node& node = graph_.nodes[id];
  std::string name(kind_of(node));
  if (const auto device = device_of(node)) name += "." + graph_.devices[*device].name;
  return steps_[id] = builder_.add_step(name, node.workload, [this, id, &node](StepWriter& step) {
    const bool closes_loop =
        std::holds_alternative<graph::Label>(node.step) || std::holds_alternative<graph::Loop>(node.step);
    if (closes_loop && instant_loops_[id]) step.exit(step.apply(Op::Not, {step.may_loop(node.span)}), std::nullopt);
    current_ = id;
    awaits_member_ = device_of(node).has_value();
    if (!awaits_member_) builder_.mark(step, sim::mark_of(node), id);
    std::visit([&](const auto& action) { write(step, action); }, node.step);
    invariant(!awaits_member_, "a step at a device says which member it is at");
  });
}

DeviceParts& RouteSteps::parts_of(graph::DeviceId id) {
  const auto [entry, is_new] = devices_.try_emplace(id, builder_, id);
  if (is_new) {
    builder_.machine.needs_events[id] = "holds one thing while it waits for another";
    devices::spec_of(graph_.devices[id]).lay_out(entry->second);
  }
  return entry->second;
}

DeviceStep RouteSteps::at(StepWriter& step, graph::DeviceId id, const graph::Formula& member) {
  DeviceParts& parts = parts_of(id);
  const auto index = parts.device.is_group ? std::optional(step.evaluate(member)) : std::nullopt;
  if (std::exchange(awaits_member_, false)) builder_.mark(step, sim::mark_of(graph_.nodes[current_]), current_, index);
  return {parts, step, index};
}

Onward RouteSteps::onward_to(const StepWriter& step, NodeId next) {
  return {step_of(next), [this, id = step.workload] { return sources_.failure(id); }};
}

void RouteSteps::write(StepWriter& step, const graph::Finish& /*finish*/) { sources_.finish(step); }

void RouteSteps::write(StepWriter& step, const graph::Label& label) { step.go_to(step_of(label.next)); }

void RouteSteps::write(StepWriter& step, const graph::Visit& visit) {
  DeviceStep device = at(step, visit.device, visit.member);
  const Onward onward = onward_to(step, visit.next);
  const graph::Queue* queue = queue_in(device.parts.device);
  if (queue == nullptr || !queue->blocks) builder_.move_on(step);
  devices::spec_of(device.parts.device).expand_visit(device, visit, onward);
}

void RouteSteps::write(StepWriter& step, const graph::Lookup& lookup) {
  DeviceStep device = at(step, lookup.cache, lookup.member);
  const devices::KindSpec& kind = devices::spec_of(device.parts.device);
  step.exit(kind.expand_lookup(device, lookup), step_of(lookup.if_hit));
  if (lookup.evicts) step.store(field_of(step, lookup.if_miss, "rounds"), kind.expand_evicted(device, std::nullopt));
  step.go_to(step_of(lookup.if_miss));
}

void RouteSteps::write(StepWriter& step, const graph::Sleep& sleep) {
  builder_.move_on(step);
  builder_.pause(step, step.evaluate(sleep.time), step_of(sleep.next), builder_.continuity_of(sleep.time));
}

void RouteSteps::write(StepWriter& step, const graph::Assign& assign) {
  const FieldId field = step.field(assign.variable);
  builder_.machine.fields[field].name = assign.name;
  if (assign.evicted) {
    DeviceStep cache = at(step, assign.evicted->cache, assign.evicted->member);
    step.store(field, devices::spec_of(cache.parts.device).expand_evicted(cache, assign.evicted->what));
  } else {
    step.store(field, step.evaluate(assign.value));
  }
  sources_.note_assigned(step, assign.variable);
  step.go_to(step_of(assign.next));
}

void RouteSteps::write(StepWriter& step, const graph::Fail& /*fail*/) { step.go_to(sources_.failure(step.workload)); }

void RouteSteps::write(StepWriter& step, const graph::Set& set) {
  std::vector<std::pair<graph::DeviceId, ValueId>> written;
  std::vector<ValueId> values;
  for (const auto& [state, member, value] : set.writes) {
    written.emplace_back(state, step.evaluate(member));
    values.push_back(step.evaluate(value));
  }
  for (size_t i = 0; i < values.size(); ++i)
    step.call(write_cell, {step.state(), step.cell(written[i].first, written[i].second), values[i]});
  levels_.follow(step, written, step_of(set.next));
}

void RouteSteps::write(StepWriter& step, const graph::Choose& choose) {
  if (choose.arms.size() == 2) {
    step.exit(step.apply(Op::Less, {step.uniform(choose.stream), step.constant(choose.probabilities[0])}),
              step_of(choose.arms[0]));
    step.go_to(step_of(choose.arms[1]));
    return;
  }
  std::vector<double> indices(choose.arms.size());
  std::iota(indices.begin(), indices.end(), 0);
  go_to_one_of(step, choose.arms, step.draw(graph::tabulated(indices, choose.probabilities), choose.stream));
}

void RouteSteps::go_to_one_of(StepWriter& step, const std::vector<NodeId>& nodes, ValueId index) {
  std::vector<StepId> steps;
  for (const NodeId node : nodes) steps.push_back(step_of(node));
  step.exit_to_one_of(step.call(pick_record, {step.table({steps.begin(), steps.end()}), index}), steps);
}

void RouteSteps::write(StepWriter& step, const graph::Branch& branch) {
  step.exit(step.evaluate(branch.condition), step_of(branch.if_true));
  step.go_to(step_of(branch.if_false));
}

FieldId RouteSteps::field_of(StepWriter& step, NodeId node, const std::string& name) {
  if (!fields_.contains(node)) fields_[node] = step.own_field(name);
  return fields_[node];
}

void RouteSteps::write(StepWriter& step, const graph::Repeat& repeat) {
  step.store(field_of(step, repeat.loop, "rounds"), step.evaluate(repeat.count));
  step.go_to(step_of(repeat.loop));
}

void RouteSteps::write(StepWriter& step, const graph::Loop& loop) {
  const FieldId rounds = field_of(step, current_, "rounds");
  const ValueId left = step.load(rounds);
  step.store(rounds, step.apply(Op::Subtract, {left, step.literal(1)}));
  step.exit(step.apply(Op::Less, {step.literal(0), left}), step_of(loop.body));
  step.go_to(step_of(loop.next));
}

void RouteSteps::write(StepWriter& step, const graph::Hold& hold) {
  DeviceStep pool = at(step, hold.pool, hold.member);
  expand_hold(pool, hold, onward_to(step, hold.body));
}

void RouteSteps::write(StepWriter& step, const graph::Release& release) {
  step.call(routines::give_back, {step.state(), step.request()});
  step.go_to(step_of(release.next));
}

void RouteSteps::write(StepWriter& step, const graph::Enter& enter) {
  at(step, enter.region, enter.member).open_probe();
  step.go_to(step_of(enter.body));
}

void RouteSteps::write(StepWriter& step, const graph::Leave& leave) {
  if (measures_paths_) step.call(note_elapsed, {step.request(), step.now()});
  step.call(routines::end_probe, {step.state(), step.request()});
  step.go_to(step_of(leave.next));
}

void RouteSteps::write(StepWriter& step, const graph::Call& call) {
  // Calls within calls can be more than any loop, with no time in them.
  step.exit(step.apply(Op::Not, {step.may_loop(graph_.nodes[current_].span)}), std::nullopt);
  const std::vector<NodeId>& onward = returns_.at(call.end);
  const auto place = static_cast<double>(std::ranges::lower_bound(onward, call.next) - onward.begin());
  step.store(field_of(step, call.end, "caller"), step.constant(place));
  step.go_to(step_of(call.body));
}

void RouteSteps::write(StepWriter& step, const graph::Return& /*end*/) {
  go_to_one_of(step, returns_.at(current_), step.load(field_of(step, current_, "caller")));
}

Machine expand(const graph::Graph& graph) { return RouteSteps(graph).expand(); }

}  // namespace headway::machine
