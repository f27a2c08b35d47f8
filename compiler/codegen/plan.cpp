#include "compiler/codegen/plan.hpp"

#include <numeric>

#include "compiler/codegen/branch_steps.hpp"
#include "compiler/codegen/device_steps.hpp"
#include "compiler/codegen/event_set.hpp"
#include "compiler/codegen/recurrences.hpp"
#include "runtime/base/overloaded.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::codegen {
namespace {

using graph::NodeId;
using graph::WorkloadId;
using sim::RecordId;

/// The nodes on cycles that a request could go round within one event.
IdVector<NodeId, bool> find_instant_loops(const graph::Graph& graph) {
  Digraph flow = control_flow(graph, graph::Arms::All);
  for (const NodeId id : graph.nodes.ids()) {
    const auto& step = graph.nodes[id].step;
    if (std::holds_alternative<graph::Visit>(step) || std::holds_alternative<graph::Sleep>(step))
      flow[id.index].clear();
  }
  IdVector<NodeId, bool> looping(graph.nodes.size());
  for (const auto& component : strong_components(flow)) {
    for (const uint32_t member : component) looping[NodeId(member)] = is_cycle(flow, component);
  }
  return looping;
}

/// Writes the steps of sources and routes, each when something first leads to it.
class RouteSteps {
 public:
  RouteSteps(const graph::Graph& graph, const Passes& passes)
      : graph_(graph), planner_(graph, passes), devices_(planner_), instant_loops_(find_instant_loops(graph)) {}

  Plan plan() {
    for (const WorkloadId id : graph_.workloads.ids()) planner_.image().source_handlers.add(source_handler(id));
    return planner_.finish();
  }

 private:
  RecordId add_step(std::string_view what, WorkloadId id, Planner::Write write) {
    return planner_.add_step(std::string(what) + "." + graph_.workloads[id].name, id, std::move(write));
  }

  /// A trace with no times is one user who takes a new record for each request.
  bool has_users(WorkloadId id) const {
    const auto* trace = std::get_if<graph::Trace>(&graph_.workloads[id].source);
    return trace != nullptr ? !trace->time : std::holds_alternative<graph::Users>(graph_.workloads[id].source);
  }

  std::optional<RecordId> source_handler(WorkloadId id) {
    const graph::Workload& workload = graph_.workloads[id];
    if (std::holds_alternative<graph::Idle>(workload.source)) return std::nullopt;
    return add_step("arrive", id, [this, id, &workload](StepWriter& step) {
      if (has_users(id)) {
        step.set_request(step.call(routines::start_user, {step.state(), step.source()}));
        step.go_to(think(id));
        return;
      }
      step.go_to_if(step.set_request(next_arrival(step, workload)), record_of(workload.entry));
    });
  }

  static ValueId next_arrival(StepWriter& step, const graph::Workload& workload) {
    std::vector<ValueId> arguments{step.state(), step.source(), step.now()};
    if (const auto* renewal = std::get_if<graph::Renewal>(&workload.source)) {
      arguments.push_back(step.evaluate(renewal->gap));
      return step.call(routines::source_renew, arguments);
    }
    const auto* load = std::get_if<graph::Modulated>(&workload.source);
    if (load == nullptr) return step.call(routines::source_replay, arguments);
    std::vector<sim::Field> phases;
    for (size_t i = 0; i < load->rates.size(); ++i) phases.insert(phases.end(), {load->rates[i], load->durations[i]});
    const auto exponential = [&](uint64_t which) {
      return step.draw({}, graph::StreamKey{combine_hash(static_cast<uint64_t>(load->stream), which)});
    };
    arguments.insert(arguments.end(), {step.table(phases), step.field(static_cast<double>(load->rates.size())),
                                       exponential(0), load->bursts ? exponential(1) : step.literal(1)});
    return step.call(routines::source_modulate, arguments);
  }

  RecordId think(WorkloadId id) {
    if (const auto known = thinking_.find(id); known != thinking_.end()) return known->second;
    const graph::Workload& workload = graph_.workloads[id];
    const auto* users = std::get_if<graph::Users>(&workload.source);
    const RecordId issue = add_step("issue", id, [this, users, &workload](StepWriter& step) {
      const Routine resume = users != nullptr ? routines::resume_user : routines::resume_reader;
      step.go_to_if(step.call(resume, {step.state(), step.source(), step.request(), step.now()}),
                    record_of(workload.entry));
    });
    return thinking_[id] = add_step("think", id, [this, users, issue](StepWriter& step) {
             planner_.pause(step, users != nullptr ? step.evaluate(users->think) : step.literal(0), issue,
                            kernel::Issues);
           });
  }

  void leave_system(StepWriter& step, WorkloadId id) {
    if (has_users(id)) {
      step.go_to(think(id));
    } else {
      step.call(routines::release_request, {step.state(), step.request()});
      step.end_event();
    }
  }

  RecordId failure(WorkloadId id) {
    if (const auto known = failures_.find(id); known != failures_.end()) return known->second;
    const RecordId whole = add_step("fail", id, [this, id](StepWriter& step) {
      step.call(routines::fail_request, {step.state(), step.source(), step.now()});
      leave_system(step, id);
    });
    if (!planner_.services.any()) return failures_[id] = whole;
    return failures_[id] = add_step("let_go", id, [whole](StepWriter& step) {
             step.go_to_if(step.call(routines::fail_strand, {step.state(), step.request()}), whole);
           });
  }

  /// Passes over the nodes that need no code.
  NodeId first_with_code(NodeId id) const {
    for (;;) {
      const auto& step = graph_.nodes[id].step;
      if (const auto* label = std::get_if<graph::Label>(&step); label != nullptr && !instant_loops_[id]) {
        id = label->next;
      } else if (const auto* assign = std::get_if<graph::Assign>(&step);
                 assign != nullptr && !planner_.slots.variables.contains(assign->variable)) {
        id = assign->next;
      } else {
        return id;
      }
    }
  }

  RecordId record_of(NodeId wanted) {
    const NodeId id = first_with_code(wanted);
    if (const auto known = records_.find(id); known != records_.end()) return known->second;
    const graph::Node& node = graph_.nodes[id];
    const auto* visit = std::get_if<graph::Visit>(&node.step);
    const std::string name =
        visit != nullptr ? "visit." + graph_.devices[visit->device].name : std::string(kind_of(node));
    return records_[id] = add_step(name, node.workload, [this, id](StepWriter& step) { write(step, id); });
  }

  void write_choice(StepWriter& step, const graph::Choose& choose) {
    if (choose.arms.size() == 2) {
      const ValueId chance = step.draw({.family = graph::Family::Uniform, .high = 1}, choose.stream);
      step.exit(step.apply(graph::Op::Less, {chance, step.field(choose.probabilities[0])}), record_of(choose.arms[0]));
      step.go_to(record_of(choose.arms[1]));
      return;
    }
    std::vector<double> indices(choose.arms.size());
    std::iota(indices.begin(), indices.end(), 0);
    std::vector<RecordId> arms;
    arms.reserve(choose.arms.size());
    for (const NodeId arm : choose.arms) arms.push_back(record_of(arm));
    const ValueId index = step.draw(graph::tabulated(indices, choose.probabilities), choose.stream);
    step.exit_to_one_of(step.call(routines::pick_record, {step.table({arms.begin(), arms.end()}), index}), arms);
  }

  void write(StepWriter& step, NodeId id) {
    const graph::Node& node = graph_.nodes[id];
    const auto store = [&](uint64_t slot, const graph::Formula& value, NodeId next) {
      step.call(routines::store_slot, {step.request(), step.integer(slot), step.evaluate(value)});
      step.go_to(record_of(next));
    };
    const auto guard_loop = [&] {
      if (instant_loops_[id]) step.exit(step.apply(graph::Op::Not, {step.may_loop(node.span)}), std::nullopt);
    };
    std::visit(
        Overloaded{
            [&](const graph::Finish&) {
              planner_.move_on(step);
              step.call(routines::finish_request, {step.state(), step.source(), step.request(), step.now()});
              leave_system(step, node.workload);
            },
            [&](const graph::Visit& visit) {
              devices_.visit(step, visit, node.workload,
                             {record_of(visit.next), [&] { return failure(node.workload); }});
            },
            [&](const graph::Sleep& sleep) {
              planner_.move_on(step);
              planner_.pause(step, step.evaluate(sleep.time), record_of(sleep.next),
                             planner_.continuity_of(sleep.time));
            },
            [&](const graph::Assign& assign) {
              store(planner_.slots.variables.at(assign.variable), assign.value, assign.next);
            },
            [&](const graph::Choose& choose) { write_choice(step, choose); },
            [&](const graph::Branch& branch) {
              step.exit(step.evaluate(branch.condition), record_of(branch.if_true));
              step.go_to(record_of(branch.if_false));
            },
            [&](const graph::Lookup& lookup) {
              step.exit(devices_.lookup(step, lookup, node.workload), record_of(lookup.if_hit));
              step.go_to(record_of(lookup.if_miss));
            },
            [&](const graph::Repeat& repeat) {
              store(planner_.slots.counters.at(repeat.loop), repeat.count, repeat.loop);
            },
            [&](const graph::Loop& loop) {
              guard_loop();
              step.exit(step.call(routines::count_down, {step.request(), step.integer(planner_.slots.counters.at(id))}),
                        record_of(loop.body));
              step.go_to(record_of(loop.next));
            },
            [&](const graph::Label& label) {
              guard_loop();
              step.go_to(record_of(label.next));
            },
            [&](const graph::Hold& hold) { devices_.hold(step, hold, node.workload, record_of(hold.body)); },
            [&](const graph::Release& release) {
              step.call(routines::return_tokens, {step.state(), step.request()});
              step.go_to(record_of(release.next));
            },
            [&](const graph::Balance& balance) {
              step.store(balance.index, devices_.balance(step, balance));
              step.go_to(record_of(balance.next));
            },
            [&](const graph::Join&) {
              step.call(routines::end_branch, {step.state(), step.request()});
              step.end_event();
            },
            [&](const auto& branches) {
              write_branches(
                  step, branches,
                  {planner_, node.workload, [this](NodeId next) { return record_of(next); }, failure(node.workload)});
            },
        },
        node.step);
  }

  const graph::Graph& graph_;
  Planner planner_;
  DeviceSteps devices_;
  IdVector<NodeId, bool> instant_loops_;
  std::map<NodeId, RecordId> records_;
  std::map<WorkloadId, RecordId> thinking_;
  std::map<WorkloadId, RecordId> failures_;
};

}  // namespace

Plan plan(const graph::Graph& graph, const Passes& passes) {
  Plan result = RouteSteps(graph, passes).plan();
  choose_event_set(passes, result);
  find_recurrences(graph, passes, result);
  return result;
}

}  // namespace headway::codegen
