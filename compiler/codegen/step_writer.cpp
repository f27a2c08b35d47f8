#include "compiler/codegen/step_writer.hpp"

#include "runtime/sim/sampler_setup.hpp"

namespace headway::codegen {

using graph::Op;

ValueId StepWriter::add(Instruction instruction) {
  step_.code.instructions.push_back(std::move(instruction));
  return ValueId(step_.code.instructions.size() - 1);
}

ValueId StepWriter::field(sim::Field content) {
  const size_t words = sim::words_in(content);
  Opcode opcode = words > 1 ? Opcode::Address : Opcode::Pointer;
  if (std::holds_alternative<double>(content)) opcode = Opcode::Number;
  step_.fields.push_back(std::move(content));
  return add({opcode, std::exchange(next_word_, next_word_ + words)});
}

ValueId StepWriter::table(const std::vector<sim::Field>& words) {
  step_.fields.insert(step_.fields.end(), words.begin(), words.end());
  return add({Opcode::Address, std::exchange(next_word_, next_word_ + words.size())});
}

ValueId StepWriter::set_request(ValueId value) {
  add({.opcode = Opcode::SetRequest, .operands = {value}});
  return value;
}

ValueId StepWriter::draw(const graph::Distribution& distribution, graph::StreamKey stream) {
  const sim::SamplerSetup setup = sim::prepare_sampler(distribution, stream, desk_.samplers);
  return call(sampling_routine(setup, Values::One), {field(setup)});
}

ValueId StepWriter::evaluate(graph::ExprId root) {
  std::map<graph::ExprId, ValueId> values;
  for (const graph::ExprId id : closure(desk_.exprs, {&root, 1}, graph::Variables::AsLeaves)) {
    const graph::Expr& expr = desk_.exprs[id];
    switch (expr.op) {
      case Op::Constant: values[id] = field(expr.value); break;
      case Op::Draw: values[id] = draw(expr.distribution, expr.stream); break;
      case Op::Variable:
        values[id] = call(routines::load_slot, {request(), integer(desk_.slots.variables.at(id))});
        break;
      case Op::Input: values[id] = call(routines::record_field, {source(), integer(expr.input)}); break;
      case Op::Piece: {
        const graph::Given what = expr.input == 0 ? graph::Given::Size : graph::Given::Op;
        values[id] = call(routines::load_given, {request(), integer(static_cast<uint64_t>(what))});
        break;
      }
      default: {
        std::vector<ValueId> operands;
        operands.reserve(expr.operands.size());
        for (const graph::ExprId operand : expr.operands) operands.push_back(values.at(operand));
        values[id] = apply(expr.op, std::move(operands));
      }
    }
  }
  return values.at(root);
}

ValueId StepWriter::check(const sim::Site& site, graph::Bounds bounds) {
  desk_.image.sites.push_back(site);
  return field(kernel::Check{bounds.low, bounds.high, desk_.image.sites.size() - 1});
}

ValueId StepWriter::evaluate(const graph::Formula& formula) {
  const ValueId value = evaluate(formula.expr);
  const graph::Bounds bounds = bounds_of(formula);
  if (is_surely_allowed(desk_.exprs, formula)) return value;
  return call(bounds.whole ? routines::check_whole : routines::check_within, {state(), check(formula, bounds), value});
}

ValueId StepWriter::may_loop(Span span) { return call(routines::check_loop, {state(), check(span, {})}); }

void StepWriter::exit(std::optional<ValueId> condition, std::optional<sim::RecordId> record) {
  if (!record) record = epilogue_;
  if (record) {
    exit_to_one_of(field(*record), {*record}, condition);
  } else {
    step_.code.exits.push_back({condition, std::nullopt});
    step_.targets.emplace_back();
  }
}

void StepWriter::exit_to_one_of(ValueId record, std::vector<sim::RecordId> candidates,
                                std::optional<ValueId> condition) {
  step_.code.exits.push_back({condition, record});
  step_.targets.push_back(std::move(candidates));
}

void StepWriter::go_to_if(ValueId condition, sim::RecordId record) {
  exit(condition, record);
  end_event();
}

}  // namespace headway::codegen
