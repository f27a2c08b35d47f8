#include "compiler/machine/sources.hpp"

namespace headway::machine {
namespace {

using graph::WorkloadId;

HEADWAY_ROUTINE(source_renew);
HEADWAY_ROUTINE(source_replay);
HEADWAY_ROUTINE(source_modulate);
HEADWAY_ROUTINE(source_follow);
HEADWAY_ROUTINE(source_tick);
HEADWAY_ROUTINE(look_back);
HEADWAY_ROUTINE(begin_group);
HEADWAY_ROUTINE(group_goes_on);
HEADWAY_ROUTINE(continue_group);
HEADWAY_ROUTINE(start_user);
HEADWAY_ROUTINE(resume_user);
HEADWAY_ROUTINE(resume_reader);
HEADWAY_ROUTINE(finish_request);
HEADWAY_ROUTINE(fail_request);
HEADWAY_ROUTINE(start_in_direction);
HEADWAY_ROUTINE(finish_in_direction);
HEADWAY_ROUTINE(fail_in_direction);
HEADWAY_ROUTINE(let_go);

ValueId next_arrival(StepWriter& step, const graph::Workload& workload) {
  std::vector<ValueId> arguments{step.state(), step.source(), step.now()};
  if (const auto* renewal = std::get_if<graph::Renewal>(&workload.source)) {
    arguments.push_back(step.evaluate(renewal->gap));
    return step.call(source_renew, arguments);
  }
  if (const auto* controlled = std::get_if<graph::Controlled>(&workload.source)) {
    arguments.push_back(step.draw({}, controlled->stream));
    return step.call(source_follow, arguments);
  }
  if (const auto* periodic = std::get_if<graph::Periodic>(&workload.source)) {
    arguments.push_back(step.evaluate(periodic->period));
    return step.call(source_tick, arguments);
  }
  const auto* load = std::get_if<graph::Modulated>(&workload.source);
  if (load == nullptr) return step.call(source_replay, arguments);
  std::vector<sim::Constant> phases;
  for (size_t i = 0; i < load->rates.size(); ++i) phases.insert(phases.end(), {load->rates[i], load->durations[i]});
  const auto exponential = [&](uint64_t which) { return step.draw({}, substream(load->stream, which)); };
  arguments.insert(arguments.end(), {step.table(phases), step.constant(static_cast<double>(load->rates.size())),
                                     exponential(0), load->bursts ? exponential(1) : step.literal(1)});
  return step.call(source_modulate, arguments);
}

}  // namespace

StepId SourceSteps::add_step(std::string_view what, WorkloadId id, Builder::Write write) {
  return builder_.add_step(std::string(what) + "." + builder_.graph.workloads[id].name, id, std::move(write));
}

// A trace with no times is one user who takes a new record for each request.
bool SourceSteps::has_users(WorkloadId id) const {
  const auto& source = builder_.graph.workloads[id].source;
  const auto* trace = std::get_if<graph::Trace>(&source);
  return trace != nullptr ? !trace->time : std::holds_alternative<graph::Users>(source);
}

std::optional<StepId> SourceSteps::handler(WorkloadId id) {
  const graph::Workload& workload = builder_.graph.workloads[id];
  if (std::holds_alternative<graph::Idle>(workload.source)) return std::nullopt;
  const StepId arrive = add_step("arrive", id, [this, id, &workload](StepWriter& step) {
    if (has_users(id)) {
      step.set_request(step.call(start_user, {step.state(), step.source()}));
      step.go_to(think(id));
    } else {
      step.go_to_if(step.set_request(next_arrival(step, workload)), after_arrival(id));
    }
  });
  if (!workload.at_once) return arrive;
  const StepId another = add_step("arrive_too", id, [this, id](StepWriter& step) {
    step.go_to_if(step.set_request(step.call(continue_group, {step.state(), step.source(), step.now()})),
                  first_step_(id));
  });
  return add_step("group", id, [arrive, another](StepWriter& step) {
    step.exit(step.call(group_goes_on, {step.source()}), another);
    step.go_to(arrive);
  });
}

StepId SourceSteps::after_arrival(WorkloadId id) {
  const auto* periodic = std::get_if<graph::Periodic>(&builder_.graph.workloads[id].source);
  if (periodic != nullptr && !periodic->looks_back.empty()) {
    return add_step("look_back", id, [this, id](StepWriter& step) {
      step.call(look_back, {step.state(), step.source()});
      step.go_to(first_step_(id));
    });
  }
  const std::optional<graph::Formula>& at_once = builder_.graph.workloads[id].at_once;
  if (!at_once) return first_step_(id);
  return add_step("at_once", id, [this, id, count = *at_once](StepWriter& step) {
    step.call(begin_group, {step.state(), step.source(), step.now(), step.evaluate(count)});
    step.go_to(first_step_(id));
  });
}

StepId SourceSteps::think(WorkloadId id) {
  if (const auto known = thinking_.find(id); known != thinking_.end()) return known->second;
  const auto* users = std::get_if<graph::Users>(&builder_.graph.workloads[id].source);
  const StepId issue = add_step("issue", id, [this, users, id](StepWriter& step) {
    const Routine resume = users != nullptr ? resume_user : resume_reader;
    step.go_to_if(step.call(resume, {step.state(), step.source(), step.request(), step.now()}), first_step_(id));
  });
  return thinking_[id] = add_step("think", id, [this, users, issue](StepWriter& step) {
           builder_.pause(step, users != nullptr ? step.evaluate(users->think) : step.literal(0), issue,
                          kernel::Issues);
         });
}

void SourceSteps::leave_system(StepWriter& step) {
  if (has_users(step.workload)) {
    step.go_to(think(step.workload));
  } else {
    step.call(routines::release_request, {step.state(), step.request()});
    step.end_event();
  }
}

void SourceSteps::note_assigned(StepWriter& step, graph::ExprId variable) const {
  if (varying_op(builder_.graph, step.workload) == variable)
    step.call(start_in_direction, {step.source(), step.load(step.field(variable)), step.now()});
}

void SourceSteps::finish(StepWriter& step) {
  builder_.move_on(step);
  std::vector<ValueId> arguments{step.state(), step.source(), step.request(), step.now()};
  const std::optional<graph::ExprId> op = varying_op(builder_.graph, step.workload);
  if (op) arguments.push_back(step.load(step.field(*op)));
  step.call(op ? finish_in_direction : finish_request, arguments);
  leave_system(step);
}

StepId SourceSteps::failure(WorkloadId id) {
  if (const auto known = failures_.find(id); known != failures_.end()) return known->second;
  const graph::NodeId entry = builder_.graph.workloads[id].entry;
  const StepId whole = add_step("fail", id, [this, entry](StepWriter& step) {
    builder_.mark(step, sim::Mark::Fail, entry);
    if (const std::optional<graph::ExprId> op = varying_op(builder_.graph, step.workload))
      step.call(fail_in_direction, {step.source(), step.load(step.field(*op)), step.now()});
    step.call(fail_request, {step.state(), step.source(), step.now()});
    leave_system(step);
  });
  if (!builder_.services.any() && !builder_.services.regions) return failures_[id] = whole;
  return failures_[id] = add_step("let_go", id, [this, entry, whole](StepWriter& step) {
           builder_.mark(step, sim::Mark::Fail, entry);
           step.go_to_if(step.call(let_go, {step.state(), step.request()}), whole);
         });
}

}  // namespace headway::machine
