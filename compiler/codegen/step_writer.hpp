#pragma once

#include <map>
#include <string>

#include "compiler/codegen/program.hpp"
#include "runtime/sim/image.hpp"
#include "runtime/sim/sampler_setup.hpp"

namespace headway::codegen {

/// One record with its code, before steps of the same shape are merged into blocks.
struct Step {
  std::string name;
  Code code;
  std::vector<sim::Field> fields;
  /// For each exit, the records that it can lead to.
  std::vector<std::vector<sim::RecordId>> targets;
};

/// Where a request keeps each variable and loop counter.
struct Slots {
  std::map<graph::ExprId, uint64_t> variables;
  std::map<graph::NodeId, uint64_t> counters;
  size_t count = 0;
  /// Those before it are for storage devices.
  size_t first_variable = 0;
};

/// What all the steps of a plan are written with.
struct Desk {
  const graph::Expressions& exprs;
  const Slots& slots;
  sim::SamplerChoices samplers;
  sim::Image& image;
};

/// Writes a step's code and the fields of its record side by side, so that they cannot disagree.
class StepWriter {
 public:
  /// Where there is an epilogue, it is what ends an event.
  StepWriter(Step& step, const Desk& desk, graph::WorkloadId workload, std::optional<sim::RecordId> epilogue)
      : step_(step), desk_(desk), workload_(workload), epilogue_(epilogue) {}

  ValueId state() { return add({Opcode::State}); }
  ValueId timer() { return add({Opcode::Timer}); }
  ValueId now() { return add({Opcode::Now}); }
  ValueId request() { return add({Opcode::Request}); }
  ValueId source() { return field(workload_); }
  ValueId null() { return add({Opcode::Null}); }
  ValueId integer(uint64_t value) { return add({Opcode::Integer, value}); }
  /// A number that is part of the structure; the model's own numbers are fields.
  ValueId literal(double value) { return add({Opcode::Literal, std::bit_cast<uint64_t>(value)}); }
  /// The value of a number or an id, or the address of anything larger.
  ValueId field(sim::Field content);
  /// The address of the first of these, which follow each other in the record.
  ValueId table(const std::vector<sim::Field>& words);
  ValueId apply(graph::Op op, std::vector<ValueId> operands) {
    return add({.opcode = Opcode::Operator, .op = op, .operands = std::move(operands)});
  }
  ValueId call(Routine routine, std::vector<ValueId> arguments) {
    return add({.opcode = Opcode::Call, .routine = routine, .operands = std::move(arguments)});
  }
  ValueId set_request(ValueId value);
  void store(graph::ExprId variable, ValueId value) {
    call(routines::store_slot, {request(), integer(desk_.slots.variables.at(variable)), value});
  }

  ValueId draw(const graph::Distribution& distribution, graph::StreamKey stream);
  ValueId evaluate(graph::ExprId root);
  /// With a guard on its value.
  ValueId evaluate(const graph::Formula& formula);
  /// False once the request has looped for too long.
  ValueId may_loop(Span span);

  /// Exits are tried in the order in which they are added. With no record, the event ends.
  void exit(std::optional<ValueId> condition, std::optional<sim::RecordId> record);
  void exit_to_one_of(ValueId record, std::vector<sim::RecordId> candidates,
                      std::optional<ValueId> condition = std::nullopt);
  void go_to(sim::RecordId record) { exit(std::nullopt, record); }
  void end_event() { exit(std::nullopt, std::nullopt); }
  /// Ends the event where the condition does not hold.
  void go_to_if(ValueId condition, sim::RecordId record);

 private:
  ValueId add(Instruction instruction);
  ValueId check(const sim::Site& site, graph::Bounds bounds);

  Step& step_;
  const Desk& desk_;
  graph::WorkloadId workload_;
  std::optional<sim::RecordId> epilogue_;
  uint64_t next_word_ = 1;
};

}  // namespace headway::codegen
