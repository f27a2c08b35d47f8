#include "compiler/devices/visit_writer.hpp"

#include <fmt/core.h>

#include "runtime/base/hash.hpp"
#include "runtime/graph/device_facts.hpp"

namespace headway::devices {

void VisitWriter::write() {
  if (context.broken_devices.contains(visit.device)) throw lower::Abandon();
  invariant(request.workload.has_value(), "every step is lowered for the route of a workload");
  const check::Workload& workload = context.model.workloads[*request.workload];
  // `host.cpu.utilization` must not be both a part's and a workload's.
  for (const graph::Part part : parts_of(device())) {
    if (context.graph.scope_of(part).name != workload.name) continue;
    context.fail(Problem::AmbiguousName, workload.span,
                 fmt::format("the metrics '{0}.{1}' could be those of this workload or of a part of '{0}'",
                             device().name, workload.name),
                 "give the workload another name");
  }
  if (const auto write_visit = context.model.devices[visit.device].kind->write_visit) write_visit(*this);
}

Evaluation VisitWriter::evaluation(uint64_t which) const {
  return Evaluation(context, request, which == 0 ? stream : combine_hash(stream, which));
}

graph::Formula VisitWriter::time(const PropertySpec& property, uint64_t which) const {
  return evaluation(which).formula(properties.at(property), Role::Time);
}

graph::Formula VisitWriter::carried(check::FieldId field, Role role) const {
  return {evaluation().field(field, span), role, span};
}

void VisitWriter::give_priority() {
  using enum graph::Discipline;
  const graph::Queue* line = queue_in(device());
  if (line != nullptr && (line->discipline == Priority || line->discipline == Preemptive))
    visit.priority = request.fields.at(fields::priority);
}

void VisitWriter::give_access() {
  visit.given[Given::Size] = carried(fields::size, Role::Size);
  visit.given[Given::Op] = carried(fields::op, Role::Number);
  if (!request.fields.contains(fields::offset)) return;
  const std::optional<double> capacity = facts_of(device()).capacity;
  graph::Formula& offset = visit.given[Given::Offset] = carried(fields::offset, capacity ? Role::Offset : Role::Size);
  offset.limit = capacity.value_or(1);
}

}  // namespace headway::devices
