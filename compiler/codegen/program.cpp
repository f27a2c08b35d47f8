#include "compiler/codegen/program.hpp"

#include <algorithm>

namespace headway::codegen {
namespace {

using machine::Instruction;
using machine::Opcode;

/// Puts the constants and samplers that the step uses into its record, and makes its code refer to their words.
void lay_out_record(const machine::Machine& machine, machine::Step& step, sim::RecordSetup& record, size_t& words) {
  const auto add = [&](sim::Constant constant) {
    const size_t word = words - record.offset;
    words += sim::words_in(constant);
    record.constants.push_back(std::move(constant));
    return word;
  };
  record.offset = words++;
  step.code.rewrite([&](machine::ValueId, Instruction instruction, std::vector<Instruction>& code) {
    const Opcode opcode = instruction.opcode;
    if (opcode == Opcode::Slot)
      instruction = {Opcode::Integer, machine.fields[machine::FieldId(instruction.immediate)].slot};
    if (opcode == Opcode::Number || opcode == Opcode::Pointer || opcode == Opcode::Address) {
      for (sim::Constant& word : step.constants[std::exchange(instruction.immediate, words - record.offset)])
        add(std::move(word));
    }
    if (opcode == Opcode::Draw) {
      const auto& [distribution, stream] = step.draws[instruction.immediate];
      const sim::SamplerSetup setup = sim::prepare_sampler(distribution, stream, machine.samplers);
      code.push_back({Opcode::Address, add(setup)});
      instruction = {.opcode = Opcode::Call,
                     .routine = sampling_routine(setup, machine::Values::One),
                     .operands = {machine::ValueId(code.size() - 1)}};
    }
    code.push_back(std::move(instruction));
  });
}

bool is_there(const machine::Step& step) { return !step.code.exits.empty(); }

void link_blocks(const machine::Machine& machine, Plan& plan) {
  const auto block_of = [&](machine::StepId step) { return BlockId(plan.image.records[step].block); };
  for (const machine::StepId id : machine.steps.ids()) {
    for (size_t exit = 0; exit < machine.steps[id].targets.size(); ++exit) {
      for (const machine::StepId target : machine.steps[id].targets[exit])
        plan.program.blocks[block_of(id).index].targets[exit].insert(block_of(target));
    }
  }
  for (const sim::StationSetup& station : plan.image.stations) {
    if (station.handler) plan.program.handlers.insert(block_of(*station.handler));
  }
  for (const auto& handler : plan.image.source_handlers) {
    if (handler) plan.program.handlers.insert(block_of(*handler));
  }
}

}  // namespace

Plan assemble(machine::Machine machine) {
  constexpr ptrdiff_t most_unshared = 16;
  Plan plan{.image = std::move(machine.image), .recurrences = std::move(machine.recurrences)};
  for (const machine::StationRun& run : machine.runs) {
    for (uint32_t i = 0; run.field && i < run.count; ++i)
      plan.image.stations[sim::StationId(run.first.index + i)].slot = machine.fields[*run.field].slot;
  }
  std::vector<Block>& blocks = plan.program.blocks;
  const bool shares = std::ranges::count_if(machine.steps, is_there) > most_unshared;
  std::map<machine::Code, uint32_t> shapes;
  for (machine::Step& step : machine.steps) {
    sim::RecordSetup& record = plan.image.records[plan.image.records.add({})];
    lay_out_record(machine, step, record, plan.image.words);
    if (!is_there(step)) continue;
    const auto [known, is_new] = shapes.emplace(step.code, blocks.size());
    record.block = is_new || !shares ? static_cast<uint32_t>(blocks.size()) : known->second;
    if (record.block < blocks.size()) {
      blocks[record.block].only_record.reset();
    } else {
      blocks.push_back({step.code, std::vector<std::set<BlockId>>(step.targets.size()), record.offset});
      plan.block_names.push_back(step.name);
    }
  }
  link_blocks(machine, plan);
  plan.program.known_leaves = machine.known_leaves;
  plan.program.counts_ticks = plan.image.tick_divisor > 0;
  plan.program.copied_slots = plan.image.has_links ? plan.image.slots : 0;
  if (plan.recurrences) plan.program = {.functions = std::move(machine.column_functions)};
  plan.program.traits = machine.traits;
  return plan;
}

}  // namespace headway::codegen
