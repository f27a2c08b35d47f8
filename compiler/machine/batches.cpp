#include "compiler/machine/batches.hpp"

#include <fmt/core.h>

#include "runtime/kernel/branches.hpp"

namespace headway::machine {
namespace {

HEADWAY_ROUTINE(batch_join);
HEADWAY_ROUTINE(batch_form);
HEADWAY_PURE_ROUTINE(batch_sum);
HEADWAY_ROUTINE(batch_end);
HEADWAY_ROUTINE(batch_tell_tracer);

/// Where a member keeps its part of a sum. That is in the same place in every workload's requests.
FieldId field_of_term(StepWriter& step, size_t index) { return step.field(fmt::format("term{}", index)); }

StepId traced_start(Builder& builder, graph::NodeId node, StepId body) {
  return builder.add_step("begin_batch", builder.graph.nodes[node].workload, [&builder, node, body](StepWriter& step) {
    builder.mark(step, sim::Mark::BeginBatch, node);
    step.call(batch_tell_tracer, {step.state(), step.request(), step.slot(step.field("track")),
                                  step.integer(static_cast<uint64_t>(sim::Mark::InBatch)),
                                  step.constant(static_cast<double>(node.index))});
    step.go_to(body);
  });
}

void lead_batch(Builder& builder, StepWriter& step, const graph::Batch& batch, StepId body) {
  const auto end = [&](const char* name, uint64_t has_succeeded) {
    return builder.add_step(name, step.workload, [has_succeeded](StepWriter& last) {
      last.call(batch_end, {last.state(), last.request(), last.integer(has_succeeded)});
      last.end_event();
    });
  };
  step.set_request(step.call(batch_form, {step.state(), step.source(), step.request()}));
  for (size_t i = 0; i < batch.sums.size(); ++i) {
    const FieldId field = step.field(batch.sums[i].variable);
    builder.machine.fields[field].name = i == 0 ? "count" : "sum";
    step.store(field, step.call(batch_sum, {step.request(), step.slot(field_of_term(step, i))}));
  }
  builder.await(step, {step.literal(1), step.literal(0), end("end_batch", 1), end("fail_batch", 0)});
  step.call(routines::start_branches, {step.state(), step.source(), step.request(), builder.ready_at(step, body),
                                       step.literal(1), step.integer(kernel::branches::no_slot)});
  step.end_event();
}

}  // namespace

void expand_batch(DeviceStep& at, graph::NodeId node, StepId body, const Onward& onward) {
  Builder& builder = at.builder;
  StepWriter& step = at.step;
  const auto& batch = std::get<graph::Batch>(builder.graph.nodes[node].step);
  if (builder.graph.is_traced) body = traced_start(builder, node, body);
  const StepId lead =
      builder.add_step("form." + at.parts.device.name, step.workload,
                       [&builder, &batch, body](StepWriter& first) { lead_batch(builder, first, batch, body); });
  builder.machine.runs[at.parts.runs.front()].returns.push_back(lead);
  builder.move_on(step);
  std::vector<ValueId> terms;
  for (const graph::Batch::Sum& sum : batch.sums) terms.push_back(step.evaluate(sum.term));
  builder.await(step, {step.literal(1), step.literal(0), onward.next, onward.fail()});
  const ValueId totals = step.call(
      batch_join, {step.state(), at.station(0), step.request(), at.account(), step.constant(lead),
                   step.constant(static_cast<double>(at.parts.tell_mechanism(batch.line))), step.evaluate(batch.weight),
                   step.evaluate(std::get<graph::Batcher>(at.parts.device.kind).linger)});
  for (size_t i = 0; i < terms.size(); ++i) {
    const FieldId field = field_of_term(step, i);
    step.store(field, terms[i]);
    step.store(field, step.apply(graph::Op::Add, {step.load(field, totals), terms[i]}), totals);
  }
  step.end_event();
}

}  // namespace headway::machine
