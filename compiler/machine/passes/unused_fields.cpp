// A request carries only the fields that something reads, and values that go nowhere are never computed.
//
//   assign:    key = zipf(1000, 1) -> visit.db
//   visit.db:  arrive(db, 1 ms)
//
// Nothing reads `key`, so it loses its slot, the draw goes, and whatever led to `assign` leads straight to `visit.db`.
#include <fmt/core.h>

#include "compiler/machine/passes/passes.hpp"

namespace headway::machine {
namespace {

/// Marks the instructions that have an effect, given the fields that are used so far, and the fields that those read.
/// Says whether it found another.
bool mark_live(Machine& machine, const Code& code, std::vector<bool>& live) {
  live.assign(code.instructions.size(), false);
  for (const Exit& exit : code.exits) {
    for (const std::optional<ValueId> value : {exit.condition, exit.record}) {
      if (value) live[value->index] = true;
    }
  }
  bool found = false;
  for (size_t i = live.size(); i-- > 0;) {
    const Instruction& instruction = code.instructions[i];
    if (instruction.routine == routines::store_field) {
      live[i] = machine.fields[FieldId(code[instruction.operands[1]].immediate)].is_used;
    } else if (instruction.has_effect()) {
      live[i] = true;
    }
    if (!live[i]) continue;
    for (const ValueId operand : instruction.operands) live[operand.index] = true;
    if (instruction.opcode == Opcode::Slot)
      found = !std::exchange(machine.fields[FieldId(instruction.immediate)].is_used, true) || found;
  }
  return found;
}

/// Steps that have nothing left to do but go on are passed over.
void bypass_empty_steps(Machine& machine) {
  IdVector<StepId, StepId> instead;
  for (const StepId id : machine.steps.ids()) {
    Step& step = machine.steps[id];
    const bool is_empty =
        step.code.instructions.size() == 1 && step.code.exits.size() == 1 && step.targets.front().size() == 1;
    instead.add(is_empty ? step.targets.front().front() : id);
    if (is_empty) step = {step.name};
  }
  const auto redirect = [&](StepId& id) {
    const StepId first = id;
    while (instead[id] != id) id = instead[id];
    instead[first] = id;
  };
  for (Step& step : machine.steps) {
    for (std::vector<StepId>& targets : step.targets) std::ranges::for_each(targets, redirect);
    for (std::vector<sim::Constant>& words : step.constants) {
      for (sim::Constant& word : words) {
        if (auto* const id = std::get_if<StepId>(&word)) redirect(*id);
      }
    }
  }
  for (StationRun& run : machine.runs) std::ranges::for_each(run.returns, redirect);
}

}  // namespace

std::string drop_unused_fields(Machine& machine, const Circumstances& /*circumstances*/) {
  for (Field& field : machine.fields) field.is_used = false;
  for (const StationRun& run : machine.runs) {
    if (run.field) machine.fields[*run.field].is_used = true;
  }
  IdVector<StepId, std::vector<bool>> live(machine.steps.size());
  for (bool found = true; std::exchange(found, false);) {
    // Later steps tend to read what earlier ones write.
    for (size_t i = machine.steps.size(); i-- > 0;)
      found = mark_live(machine, machine.steps[StepId(i)].code, live[StepId(i)]) || found;
  }
  for (const StepId id : machine.steps.ids()) {
    machine.steps[id].code.rewrite([&](ValueId value, Instruction instruction, std::vector<Instruction>& kept) {
      if (live[id][value.index]) kept.push_back(std::move(instruction));
    });
  }
  bypass_empty_steps(machine);
  machine.assign_slots();
  const bool tracks = (machine.traits & (kernel::Cancels | kernel::Blocks)) != 0;
  return fmt::format("variables and counters that a request carries: {}; {}",
                     machine.image.slots - machine.shared_slots(),
                     tracks ? "stations track where it is"
                            : (machine.image.has_links ? "no tracking" : "no links to branches, and no tracking"));
}

}  // namespace headway::machine
