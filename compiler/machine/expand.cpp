#include "compiler/machine/expand.hpp"

#include <numeric>

#include "compiler/devices/kinds.hpp"
#include "compiler/machine/batches.hpp"
#include "compiler/machine/device_parts.hpp"
#include "compiler/machine/levels.hpp"
#include "compiler/machine/sources.hpp"
#include "runtime/base/invariant.hpp"
#include "runtime/kernel/branches.hpp"

namespace headway::machine {
namespace {

using graph::NodeId;
using graph::Op;

HEADWAY_PURE_ROUTINE(pick_record);
HEADWAY_ROUTINE(start_async);
HEADWAY_ROUTINE(end_branch);
HEADWAY_ROUTINE(give_up);
HEADWAY_ROUTINE(write_cell);
HEADWAY_PURE_ROUTINE(recoveries_of_source);
HEADWAY_PURE_ROUTINE(unlisted_recoveries);
HEADWAY_PURE_ROUTINE(recoveries_of_path);
HEADWAY_ROUTINE(note_elapsed);
HEADWAY_ROUTINE(count_retry);
HEADWAY_ROUTINE(count_fallback);
HEADWAY_ROUTINE(limit_turn);
HEADWAY_ROUTINE(round_robin);
HEADWAY_ROUTINE(fewest);
HEADWAY_PURE_ROUTINE(two_choices);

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

bool leads_to(const graph::Graph& graph, NodeId from, NodeId to) {
  std::set<NodeId> seen{from};
  for (std::vector<NodeId> pending{from}; !pending.empty() && !seen.contains(to);) {
    const std::vector<NodeId> next = successors(graph.nodes[pending.back()]);
    pending.pop_back();
    std::ranges::copy_if(next, std::back_inserter(pending), [&](NodeId id) { return seen.insert(id).second; });
  }
  return seen.contains(to);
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

/// Writes each step of the routes when something first leads to it, and lays out each device at its first use.
class RouteSteps {
 public:
  explicit RouteSteps(const graph::Graph& graph)
      : graph_(graph),
        builder_(graph),
        sources_(builder_, [this](graph::WorkloadId id) { return first_step(id); }),
        levels_(builder_),
        instant_loops_(find_instant_loops(graph)),
        returns_(find_returns(graph)) {}

  Machine expand() {
    lay_out_what_is_read();
    for (const graph::DeviceId id : graph_.devices.ids()) {
      if (graph_.devices[id].active || facts_of(graph_.devices[id]).level != nullptr) levels_.add(parts_of(id));
    }
    for (const graph::WorkloadId id : graph_.workloads.ids()) levels_.add(id);
    for (const graph::WorkloadId id : graph_.workloads.ids())
      builder_.machine.image.source_handlers.add(sources_.handler(id));
    return builder_.finish();
  }

 private:
  void lay_out_what_is_read() {
    for (const graph::DeviceId id : graph_.devices.ids()) {
      if (is_state(graph_.devices[id])) parts_of(id);
    }
    for (const graph::Expr& expr : graph_.exprs) {
      if (expr.op != Op::Present && expr.op != Op::Waiting) continue;
      const RunId run = parts_of(graph::DeviceId(expr.input)).runs.front();
      builder_.machine.first_stations[graph::DeviceId(expr.input)] = builder_.machine.runs[run].first;
    }
  }

  StepId first_step(graph::WorkloadId id) {
    const NodeId entry = graph_.workloads[id].entry;
    if (!graph_.is_traced) return step_of(entry);
    return builder_.add_step("begin", id, [this, entry](StepWriter& step) {
      builder_.mark(step, sim::Mark::Begin, entry);
      step.go_to(step_of(entry));
    });
  }

  StepId step_of(NodeId id) {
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

  DeviceParts& parts_of(graph::DeviceId id) {
    const auto [entry, is_new] = devices_.try_emplace(id, builder_, id);
    if (is_new) {
      builder_.machine.needs_events[id] = "holds one thing while it waits for another";
      devices::spec_of(graph_.devices[id]).lay_out(entry->second);
    }
    return entry->second;
  }

  DeviceStep at(StepWriter& step, graph::DeviceId id, const graph::Formula& member) {
    DeviceParts& parts = parts_of(id);
    const auto index = parts.device.is_group ? std::optional(step.evaluate(member)) : std::nullopt;
    if (std::exchange(awaits_member_, false))
      builder_.mark(step, sim::mark_of(graph_.nodes[current_]), current_, index);
    return {parts, step, index};
  }

  Onward onward_to(const StepWriter& step, NodeId next) {
    return {step_of(next), [this, id = step.workload] { return sources_.failure(id); }};
  }

  void write(StepWriter& step, const graph::Finish& /*finish*/) { sources_.finish(step); }
  void write(StepWriter& step, const graph::Label& label) { step.go_to(step_of(label.next)); }

  void write(StepWriter& step, const graph::Visit& visit) {
    DeviceStep device = at(step, visit.device, visit.member);
    const Onward onward = onward_to(step, visit.next);
    const graph::Queue* queue = queue_in(device.parts.device);
    if (queue == nullptr || !queue->blocks) builder_.move_on(step);
    devices::spec_of(device.parts.device).expand_visit(device, visit, onward);
  }

  void write(StepWriter& step, const graph::Lookup& lookup) {
    DeviceStep device = at(step, lookup.cache, lookup.member);
    step.exit(devices::spec_of(device.parts.device).expand_lookup(device, lookup), step_of(lookup.if_hit));
    step.go_to(step_of(lookup.if_miss));
  }

  void write(StepWriter& step, const graph::Sleep& sleep) {
    builder_.move_on(step);
    builder_.pause(step, step.evaluate(sleep.time), step_of(sleep.next), builder_.continuity_of(sleep.time));
  }

  void write(StepWriter& step, const graph::Assign& assign) {
    const FieldId field = step.field(assign.variable);
    builder_.machine.fields[field].name = assign.name;
    step.store(field, step.evaluate(assign.value));
    sources_.note_assigned(step, assign.variable);
    step.go_to(step_of(assign.next));
  }

  void write(StepWriter& step, const graph::Fail& /*fail*/) { step.go_to(sources_.failure(step.workload)); }

  void write(StepWriter& step, const graph::Set& set) {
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

  void write(StepWriter& step, const graph::Choose& choose) {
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

  void go_to_one_of(StepWriter& step, const std::vector<NodeId>& nodes, ValueId index) {
    std::vector<StepId> steps;
    for (const NodeId node : nodes) steps.push_back(step_of(node));
    step.exit_to_one_of(step.call(pick_record, {step.table({steps.begin(), steps.end()}), index}), steps);
  }

  void write(StepWriter& step, const graph::Branch& branch) {
    step.exit(step.evaluate(branch.condition), step_of(branch.if_true));
    step.go_to(step_of(branch.if_false));
  }

  /// What a request remembers for the sake of this node.
  FieldId field_of(StepWriter& step, NodeId node, const std::string& name) {
    if (!fields_.contains(node)) fields_[node] = step.own_field(name);
    return fields_[node];
  }

  void write(StepWriter& step, const graph::Repeat& repeat) {
    step.store(field_of(step, repeat.loop, "rounds"), step.evaluate(repeat.count));
    step.go_to(step_of(repeat.loop));
  }

  void write(StepWriter& step, const graph::Loop& loop) {
    const FieldId rounds = field_of(step, current_, "rounds");
    const ValueId left = step.load(rounds);
    step.store(rounds, step.apply(Op::Subtract, {left, step.literal(1)}));
    step.exit(step.apply(Op::Less, {step.literal(0), left}), step_of(loop.body));
    step.go_to(step_of(loop.next));
  }

  void write(StepWriter& step, const graph::Hold& hold) {
    DeviceStep pool = at(step, hold.pool, hold.member);
    expand_hold(pool, hold, onward_to(step, hold.body));
  }

  void write(StepWriter& step, const graph::Release& release) {
    step.call(routines::give_back, {step.state(), step.request()});
    step.go_to(step_of(release.next));
  }

  void write(StepWriter& step, const graph::Enter& enter) {
    at(step, enter.region, enter.member).open_probe();
    step.go_to(step_of(enter.body));
  }

  void write(StepWriter& step, const graph::Leave& leave) {
    if (measures_paths_) step.call(note_elapsed, {step.request(), step.now()});
    step.call(routines::end_probe, {step.state(), step.request()});
    step.go_to(step_of(leave.next));
  }

  void write(StepWriter& step, const graph::Call& call) {
    // Calls within calls can be more than any loop, with no time in them.
    step.exit(step.apply(Op::Not, {step.may_loop(graph_.nodes[current_].span)}), std::nullopt);
    const std::vector<NodeId>& onward = returns_.at(call.end);
    const auto place = static_cast<double>(std::ranges::lower_bound(onward, call.next) - onward.begin());
    step.store(field_of(step, call.end, "caller"), step.constant(place));
    step.go_to(step_of(call.body));
  }

  void write(StepWriter& step, const graph::Return& /*end*/) {
    go_to_one_of(step, returns_.at(current_), step.load(field_of(step, current_, "caller")));
  }

  ValueId pick_member(StepWriter& step, const graph::Balance& balance, ValueId members) {
    using graph::Policy;
    if (balance.key) return step.apply(Op::Hash, {step.evaluate(*balance.key), members});
    if (balance.policy == Policy::Random)
      return step.apply(Op::Floor, {step.apply(Op::Multiply, {step.uniform(balance.stream), members})});
    DeviceParts& group = parts_of(balance.group);
    // Nobody spends time at a cache, but the turn must be kept somewhere.
    if (group.runs.empty()) group.add_probe();
    std::vector<ValueId> arguments{step.constant(builder_.machine.runs[group.runs.front()].first), members};
    if (balance.within) {
      const ValueId each = step.constant(static_cast<double>(group.device.each()));
      arguments[0] = step.call(routines::station_at,
                               {arguments[0], step.apply(Op::Multiply, {step.evaluate(*balance.within), each})});
    }
    if (balance.policy == Policy::TwoChoices) {
      for (const uint64_t which : {0U, 1U}) arguments.push_back(step.uniform(substream(balance.stream, which)));
      return step.call(two_choices, arguments);
    }
    if (balance.is_among_active) step.call(limit_turn, arguments);
    return step.call(balance.policy == Policy::RoundRobin ? round_robin : fewest, arguments);
  }

  void write(StepWriter& step, const graph::Balance& balance) {
    ValueId members;
    if (balance.is_among_active) {
      const ValueId active = levels_.active_in(step, balance.group, balance.within);
      step.exit(step.apply(Op::Equal, {active, step.literal(0)}), sources_.failure(step.workload));
      members = step.apply(Op::Max, {active, step.literal(1)});
    } else {
      members = step.constant(static_cast<double>(graph_.devices[balance.group].each()));
    }
    const ValueId member = pick_member(step, balance, members);
    step.store(step.field(balance.index), member);
    step.go_to(step_of(balance.next));
  }

  void start(StepWriter& step, NodeId first, std::optional<ValueId> copies = std::nullopt,
             std::optional<graph::ExprId> index = std::nullopt) {
    step.call(routines::start_branches,
              {step.state(), step.source(), step.request(), builder_.ready_at(step, step_of(first)),
               copies ? *copies : step.literal(1),
               index ? step.slot(step.field(*index)) : step.integer(kernel::branches::no_slot)});
  }

  void write(StepWriter& step, const graph::Fork& fork) {
    if (fork.drawn_copies) {
      start_copies(step, fork, step.evaluate(*fork.drawn_copies), step_of(fork.next));
      return;
    }
    if (fork.active_of) {
      start_copies(step, fork, levels_.active_in(step, *fork.active_of, fork.within), sources_.failure(step.workload));
      return;
    }
    const auto needed = static_cast<double>(fork.wait);
    start_arms(step, fork, step.constant(needed), step.constant(static_cast<double>(fork.branches()) - needed),
               fork.copies > 1 ? std::optional(step.constant(static_cast<double>(fork.copies))) : std::nullopt);
  }

  void start_arms(StepWriter& step, const graph::Fork& fork, ValueId needed, ValueId bearable,
                  std::optional<ValueId> copies) {
    builder_.await(step, {needed, bearable, step_of(fork.next), sources_.failure(step.workload), fork.cancel});
    for (const NodeId arm : fork.arms) start(step, arm, copies, fork.index);
    step.end_event();
  }

  void start_copies(StepWriter& step, const graph::Fork& fork, ValueId count, StepId if_none) {
    const FieldId field = field_of(step, current_, "copies");
    step.store(field, count);
    step.exit(step.apply(Op::Equal, {count, step.literal(0)}), if_none);
    step.go_to(builder_.add_step("copies", step.workload, [this, &fork, field](StepWriter& begin) {
      const ValueId copies = begin.load(field);
      const ValueId all = begin.apply(Op::Multiply, {copies, begin.literal(static_cast<double>(fork.arms.size()))});
      const ValueId needed = begin.apply(Op::Min, {all, begin.constant(static_cast<double>(fork.wait))});
      start_arms(begin, fork, needed, begin.apply(Op::Subtract, {all, needed}), copies);
    }));
  }

  void count_recovery(StepWriter& step, Routine count, const graph::Counted& counted) {
    if (counted.region) {
      step.call(count, {step.call(recoveries_of_path, {at(step, *counted.region, counted.member).account()})});
    } else {
      step.call(count, {step.call(counted.is_in_path ? unlisted_recoveries : recoveries_of_source, {step.source()})});
    }
  }

  StepId fall_back(graph::WorkloadId workload, const graph::Timeout& timeout) {
    return builder_.add_step("fall_back", workload, [this, &timeout](StepWriter& step) {
      // A report warns of unlisted fallbacks as successes, which one that always fails is not.
      const bool is_listed = timeout.counted.region || !timeout.counted.is_in_path;
      if (is_listed || leads_to(graph_, *timeout.fallback, timeout.next))
        count_recovery(step, count_fallback, timeout.counted);
      step.go_to(step_of(*timeout.fallback));
    });
  }

  // A request that waits for a deadline as well sits at a pause meanwhile, and is taken out if its branches end first.
  void write(StepWriter& step, const graph::Timeout& timeout) {
    const FieldId count = step.field(timeout.attempt);
    builder_.machine.fields[count].name = "attempt";
    const NodeId node = current_;
    const StepId attempt = builder_.reserve_step("attempt");
    const StepId back_off = builder_.add_step("back_off", step.workload, [=, this, &timeout](StepWriter& pause) {
      builder_.mark(pause, sim::Mark::Backoff, node);
      count_recovery(pause, count_retry, timeout.counted);
      const ValueId time = pause.evaluate(timeout.backoff);
      pause.store(count, pause.apply(Op::Add, {pause.load(count), pause.literal(1)}));
      builder_.pause(pause, time, attempt, builder_.continuity_of(timeout.backoff));
    });
    const StepId retry = builder_.add_step("retry", step.workload, [=, this, &timeout](StepWriter& late) {
      late.call(give_up, {late.state(), late.request()});
      late.exit(late.apply(Op::LessEqual, {late.load(count), late.constant(static_cast<double>(timeout.retries))}),
                back_off);
      late.go_to(timeout.fallback ? fall_back(late.workload, timeout) : sources_.failure(late.workload));
    });
    builder_.write_later(attempt, step.workload, [=, this, &timeout](StepWriter& begin) {
      if (graph_.is_traced) builder_.mark(begin, sim::Mark::Attempt, node, begin.load(count));
      builder_.await(begin,
                     {begin.constant(1.0), begin.constant(0.0), step_of(timeout.next), retry, timeout.cancel, true});
      start(begin, timeout.body);
      if (timeout.has_deadline) {
        builder_.pause(begin, begin.evaluate(timeout.time), retry, kernel::deadlines);
      } else {
        begin.end_event();
      }
    });
    step.store(count, step.literal(1));
    step.go_to(attempt);
  }

  void write(StepWriter& step, const graph::Hedge& hedge) {
    builder_.await(step, {step.constant(1.0), step.constant(1.0), step_of(hedge.next), sources_.failure(step.workload),
                          hedge.cancel, true});
    start(step, hedge.body);
    const StepId late = builder_.add_step("second_copy", step.workload, [this, &hedge](StepWriter& again) {
      start(again, hedge.body);
      again.end_event();
    });
    builder_.pause(step, step.evaluate(hedge.after), late, kernel::deadlines);
  }

  // The request waits its turn behind the branch, which was started first.
  void write(StepWriter& step, const graph::Async& async) {
    step.call(start_async, {step.state(), step.source(), step.request(), builder_.ready_at(step, step_of(async.body)),
                            builder_.ready_at(step, step_of(async.next))});
    step.end_event();
  }

  void write(StepWriter& step, const graph::Batch& batch) {
    DeviceStep device = at(step, batch.batcher, batch.member);
    expand_batch(device, current_, step_of(batch.body),
                 {step_of(batch.next), [this, id = step.workload] { return sources_.failure(id); }});
  }

  static void write(StepWriter& step, const graph::Join& /*join*/) {
    step.call(end_branch, {step.state(), step.request()});
    step.end_event();
  }

  const graph::Graph& graph_;
  bool measures_paths_ = std::ranges::any_of(graph_.devices, graph::is_path);
  Builder builder_;
  SourceSteps sources_;
  LevelSteps levels_;
  IdVector<NodeId, bool> instant_loops_;
  std::map<graph::DeviceId, DeviceParts> devices_;
  std::map<NodeId, StepId> steps_;
  std::map<NodeId, std::vector<NodeId>> returns_;
  std::map<NodeId, FieldId> fields_;
  /// The node that is being written.
  NodeId current_;
  /// Its mark for the tracer is still to be written, since that needs the member of its device.
  bool awaits_member_ = false;
};

}  // namespace

Machine expand(const graph::Graph& graph) { return RouteSteps(graph).expand(); }

}  // namespace headway::machine
