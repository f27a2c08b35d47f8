#include "compiler/codegen/branch_steps.hpp"

#include "runtime/kernel/services.hpp"

namespace headway::codegen {
namespace {

using graph::Op;
using sim::RecordId;

constexpr kernel::Features timer_features = kernel::Expires | kernel::Tracked;

struct Wait {
  double needed;
  double bearable;
  bool cancels;
  bool relays;
  graph::NodeId on_success;
  RecordId on_failure;
};

void await(StepWriter& step, const Wait& wait, const Route& route) {
  step.call(routines::await_branches,
            {step.request(), step.field(wait.needed), step.field(wait.bearable), step.integer(wait.cancels ? 1 : 0),
             step.integer(wait.relays ? 1 : 0), step.field(route.planner.ready_at(route.record_of(wait.on_success))),
             step.field(route.planner.ready_at(wait.on_failure))});
}

void start(StepWriter& step, graph::NodeId first, const Route& route, double copies = 1,
           uint64_t slot = kernel::no_slot) {
  step.call(routines::start_branches,
            {step.state(), step.source(), step.request(), step.field(route.planner.ready_at(route.record_of(first))),
             step.field(copies), step.integer(slot)});
}

}  // namespace

void write_branches(StepWriter& step, const graph::Fork& fork, const Route& route) {
  const auto needed = static_cast<double>(fork.wait);
  await(step, {needed, static_cast<double>(fork.branches()) - needed, fork.cancel, false, fork.next, route.failure},
        route);
  for (const graph::NodeId arm : fork.arms)
    start(step, arm, route, fork.copies, fork.index ? route.planner.slots.variables.at(*fork.index) : kernel::no_slot);
  step.end_event();
}

void write_branches(StepWriter& step, const graph::Timeout& timeout, const Route& route) {
  Planner& planner = route.planner;
  const RecordId attempt = planner.reserve_step("attempt");
  const RecordId back_off =
      planner.add_step("back_off", route.workload, [&planner, &timeout, attempt](StepWriter& pause) {
        const ValueId time = pause.evaluate(timeout.backoff);
        pause.store(timeout.attempt, pause.apply(Op::Add, {pause.evaluate(timeout.attempt), pause.literal(1)}));
        planner.pause(pause, time, attempt, planner.continuity_of(timeout.backoff));
      });
  const RecordId retry = planner.add_step("retry", route.workload, [route, &timeout, back_off](StepWriter& failed) {
    failed.call(routines::give_up, {failed.state(), failed.request()});
    failed.exit(failed.apply(Op::LessEqual,
                             {failed.evaluate(timeout.attempt), failed.field(static_cast<double>(timeout.retries))}),
                back_off);
    failed.go_to(timeout.fallback ? route.record_of(*timeout.fallback) : route.failure);
  });
  planner.write_later(attempt, route.workload, [route, &timeout, retry](StepWriter& begin) {
    await(begin, {1, 0, timeout.cancel, true, timeout.next, retry}, route);
    start(begin, timeout.body, route);
    route.planner.pause(begin, begin.evaluate(timeout.time), retry, timer_features);
  });
  step.store(timeout.attempt, step.literal(1));
  step.go_to(attempt);
}

void write_branches(StepWriter& step, const graph::Hedge& hedge, const Route& route) {
  await(step, {1, 1, hedge.cancel, true, hedge.next, route.failure}, route);
  start(step, hedge.body, route);
  const RecordId late = route.planner.add_step("second_copy", route.workload, [route, &hedge](StepWriter& again) {
    start(again, hedge.body, route);
    again.end_event();
  });
  route.planner.pause(step, step.evaluate(hedge.after), late, timer_features);
}

// The request waits its turn behind the branch, which was started first.
void write_branches(StepWriter& step, const graph::Async& async, const Route& route) {
  const auto ready_at = [&](graph::NodeId node) { return step.field(route.planner.ready_at(route.record_of(node))); };
  step.call(routines::start_async,
            {step.state(), step.source(), step.request(), ready_at(async.body), ready_at(async.next)});
  step.end_event();
}

}  // namespace headway::codegen
