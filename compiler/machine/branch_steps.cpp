// The steps that start branches, and those that end them.
#include "compiler/machine/batches.hpp"
#include "compiler/machine/route_steps.hpp"
#include "runtime/kernel/branches.hpp"

namespace headway::machine {
namespace {

using graph::Op;

HEADWAY_ROUTINE(start_async);
HEADWAY_ROUTINE(end_branch);
HEADWAY_ROUTINE(give_up);
HEADWAY_PURE_ROUTINE(recoveries_of_source);
HEADWAY_PURE_ROUTINE(unlisted_recoveries);
HEADWAY_PURE_ROUTINE(recoveries_of_path);
HEADWAY_ROUTINE(count_retry);
HEADWAY_ROUTINE(count_fallback);

}  // namespace

void RouteSteps::start(StepWriter& step, NodeId first, std::optional<ValueId> copies,
                       std::optional<graph::ExprId> index) {
  step.call(routines::start_branches,
            {step.state(), step.source(), step.request(), builder_.ready_at(step, step_of(first)),
             copies ? *copies : step.literal(1),
             index ? step.slot(step.field(*index)) : step.integer(kernel::branches::no_slot)});
}

void RouteSteps::write(StepWriter& step, const graph::Fork& fork) {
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

void RouteSteps::start_arms(StepWriter& step, const graph::Fork& fork, ValueId needed, ValueId bearable,
                            std::optional<ValueId> copies) {
  builder_.await(step, {needed, bearable, step_of(fork.next), sources_.failure(step.workload), fork.cancel});
  for (const NodeId arm : fork.arms) start(step, arm, copies, fork.index);
  step.end_event();
}

void RouteSteps::start_copies(StepWriter& step, const graph::Fork& fork, ValueId count, StepId if_none) {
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

void RouteSteps::count_recovery(StepWriter& step, Routine count, const graph::Counted& counted) {
  if (counted.region) {
    step.call(count, {step.call(recoveries_of_path, {at(step, *counted.region, counted.member).account()})});
  } else {
    step.call(count, {step.call(counted.is_in_path ? unlisted_recoveries : recoveries_of_source, {step.source()})});
  }
}

StepId RouteSteps::fall_back(graph::WorkloadId workload, const graph::Timeout& timeout) {
  return builder_.add_step("fall_back", workload, [this, &timeout](StepWriter& step) {
    // A report warns of unlisted fallbacks as successes, which one that always fails is not.
    const bool is_listed = timeout.counted.region || !timeout.counted.is_in_path;
    if (is_listed || leads_to(graph_, *timeout.fallback, timeout.next))
      count_recovery(step, count_fallback, timeout.counted);
    step.go_to(step_of(*timeout.fallback));
  });
}

// A request that waits for a deadline as well sits at a pause meanwhile, and is taken out if its branches end first.
void RouteSteps::write(StepWriter& step, const graph::Timeout& timeout) {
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

void RouteSteps::write(StepWriter& step, const graph::Hedge& hedge) {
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
void RouteSteps::write(StepWriter& step, const graph::Async& async) {
  step.call(start_async, {step.state(), step.source(), step.request(), builder_.ready_at(step, step_of(async.body)),
                          builder_.ready_at(step, step_of(async.next))});
  step.end_event();
}

void RouteSteps::write(StepWriter& step, const graph::Batch& batch) {
  DeviceStep device = at(step, batch.batcher, batch.member);
  expand_batch(device, current_, step_of(batch.body), onward_to(step, batch.next));
}

void RouteSteps::write(StepWriter& step, const graph::Join& /*join*/) {
  step.call(end_branch, {step.state(), step.request()});
  step.end_event();
}

}  // namespace headway::machine
