// The step that picks a member of a group.
#include "compiler/machine/route_steps.hpp"

namespace headway::machine {
namespace {

using graph::Op;

HEADWAY_ROUTINE(limit_turn);
HEADWAY_ROUTINE(round_robin);
HEADWAY_ROUTINE(fewest);
HEADWAY_PURE_ROUTINE(two_choices);

}  // namespace

ValueId RouteSteps::pick_member(StepWriter& step, const graph::Balance& balance, ValueId members) {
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

void RouteSteps::write(StepWriter& step, const graph::Balance& balance) {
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

}  // namespace headway::machine
