#pragma once

#include "compiler/machine/machine.hpp"

namespace headway::machine {

/// One of several independent streams that go by the same key.
constexpr graph::StreamKey substream(graph::StreamKey stream, uint64_t which) {
  return graph::StreamKey{combine_hash(static_cast<uint64_t>(stream), which)};
}

/// Writes one step's code and its constants side by side, so that they cannot disagree.
class StepWriter {
 public:
  /// A process, and a station's handler, belong to no workload.
  StepWriter(Machine& machine, Step& step, graph::WorkloadId owner = {})
      : workload(owner), machine_(machine), step_(step) {}

  ValueId state() { return add({Opcode::State}); }
  ValueId timer() { return add({Opcode::Timer}); }
  ValueId now() { return add({Opcode::Now}); }
  ValueId request() { return add({Opcode::Request}); }
  ValueId source() { return constant(workload); }
  ValueId null() { return add({Opcode::Null}); }
  ValueId integer(uint64_t value) { return add({Opcode::Integer, value}); }
  /// A number that is part of the structure; the model's own numbers are constants.
  ValueId literal(double value) { return add({Opcode::Literal, std::bit_cast<uint64_t>(value)}); }
  /// The value of a number or an id, or the address of anything larger.
  ValueId constant(sim::Constant content);
  /// The address of the first of these, which follow each other in the record.
  ValueId table(std::vector<sim::Constant> words);
  ValueId apply(graph::Op op, std::vector<ValueId> operands) {
    return add({.opcode = Opcode::Operator, .op = op, .operands = std::move(operands)});
  }
  ValueId call(Routine routine, std::vector<ValueId> arguments) {
    return add({.opcode = Opcode::Call, .routine = routine, .operands = std::move(arguments)});
  }
  ValueId set_request(ValueId value);

  /// Each of these declares the field at its first use: one that devices use, a variable's, and a new one.
  FieldId field(const std::string& name, uint32_t width = 1) { return machine_.device_field(name, width); }
  FieldId field(graph::ExprId variable);
  FieldId own_field(const std::string& name) { return machine_.fields.add({name, workload}); }
  ValueId slot(FieldId id) { return add({Opcode::Slot, id.index}); }
  /// Of the current request, unless another is given.
  ValueId load(FieldId id, std::optional<ValueId> of = std::nullopt) {
    return call(routines::load_field, {of ? *of : request(), slot(id)});
  }
  void store(FieldId id, ValueId value, std::optional<ValueId> of = std::nullopt) {
    call(routines::store_field, {of ? *of : request(), slot(id), value});
  }

  /// One word of the field in which a piece of a larger access carries its member, offset, size and op.
  ValueId load_piece(uint64_t word);

  ValueId draw(graph::Distribution distribution, graph::StreamKey stream);
  ValueId uniform(graph::StreamKey stream) { return draw({.family = graph::Family::Uniform, .high = 1}, stream); }
  ValueId exponential(double mean, graph::StreamKey stream) {
    return apply(graph::Op::Multiply, {constant(mean), draw({}, stream)});
  }
  ValueId evaluate(graph::ExprId root);
  /// With a guard on its value.
  ValueId evaluate(const graph::Formula& formula);
  /// The place of a member of a state among the cells.
  ValueId cell(graph::DeviceId state, ValueId member);
  /// False once the request has looped for too long.
  ValueId may_loop(Span span);

  /// Exits are tried in the order in which they are added. With no step, the event ends.
  void exit(std::optional<ValueId> condition, std::optional<StepId> next);
  void exit_to_one_of(ValueId record, std::vector<StepId> candidates);
  void go_to(StepId next) { exit(std::nullopt, next); }
  void end_event() { exit(std::nullopt, std::nullopt); }
  /// Ends the event where the condition does not hold.
  void go_to_if(ValueId condition, StepId next);

  const graph::WorkloadId workload;
  /// What stands for the Inputs of a level. Otherwise they are the fields of a trace record.
  std::map<uint32_t, ValueId> inputs;

 private:
  ValueId add(Instruction instruction);
  ValueId read_live(const graph::Expr& expr, const std::vector<ValueId>& operands);
  ValueId guarded(const graph::Formula& formula, ValueId value);
  ValueId check(const sim::Site& site, graph::Bounds bounds);

  Machine& machine_;
  Step& step_;
};

enum PieceWord : uint8_t { PieceMember, PieceOffset, PieceSize, PieceOp, PieceWords };

}  // namespace headway::machine
