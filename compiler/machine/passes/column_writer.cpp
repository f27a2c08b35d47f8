#include "compiler/machine/passes/column_writer.hpp"

#include <numeric>

#include "compiler/machine/passes/feed_forward.hpp"

namespace headway::machine {

using graph::Op;

ColumnWriter::ColumnWriter(const Machine& machine, sim::Recurrences& recurrences, ColumnFunctions& list)
    : exprs_(machine.graph->exprs), build_(exprs_), machine_(machine), recurrences_(recurrences), list_(list) {
  recurrences.columns = sim::fixed_columns + machine.image.slots - machine.shared_slots();
}

sim::FunctionId ColumnWriter::function(const std::variant<Routine, ColumnCode>& code) {
  const auto [entry, is_new] = functions_.emplace(code, list_.size());
  if (is_new) list_.push_back(code);
  return entry->second;
}

std::optional<sim::ColumnId> ColumnWriter::column_of(graph::ExprId variable) const {
  const auto field = machine_.variables.find(variable);
  if (field == machine_.variables.end() || !machine_.fields[field->second].is_used) return std::nullopt;
  return sim::ColumnId(sim::fixed_columns + machine_.fields[field->second].slot - machine_.shared_slots());
}

sim::Expression ColumnWriter::expression(graph::ExprId root) {
  constexpr size_t most_operations = 500;
  sim::Expression result;
  ColumnCode code;
  std::map<graph::ExprId, ValueId> values;
  const auto read = [&](std::variant<sim::SamplerId, sim::ColumnId> input) {
    code.push_back({Opcode::Pointer, result.inputs.size()});
    result.inputs.push_back(input);
  };
  for (const graph::ExprId id : closure(exprs_, {&root, 1}, graph::Variables::AsLeaves)) {
    const graph::Expr& expr = exprs_[id];
    values[id] = ValueId(code.size());
    if (expr.op == Op::Constant) {
      code.push_back({Opcode::Number, result.constants.size()});
      result.constants.push_back(expr.value);
    } else if (expr.op == Op::Draw) {
      const sim::SamplerSetup setup = sim::prepare_sampler(
          expr.distribution, expr.stream, {machine_.columns_in_batches, machine_.samplers.alias_tables});
      read(recurrences_.samplers.add({setup, function(sampling_routine(setup, Values::Many))}));
    } else if (expr.op == Op::Variable || expr.op == Op::Piece) {
      read(expr.op == Op::Variable ? *column_of(id) : recurrences_.piece_columns()[expr.input]);
    } else {
      Instruction& operation = code.emplace_back(Instruction{.opcode = Opcode::Operator, .op = expr.op});
      for (const graph::ExprId operand : expr.operands) operation.operands.push_back(values.at(operand));
    }
  }
  if (code.size() > most_operations) throw NeedsEvents("an expression is too large to compile for vectors");
  if (code.size() > 1 || result.inputs.empty()) result.function = function(code);
  return result;
}

sim::Expression ColumnWriter::expression(const graph::Formula& formula) {
  sim::Expression result = expression(formula.expr);
  if (!is_surely_allowed(exprs_, formula)) {
    result.checked = formula;
    recurrences_.check = function(routines::check_column);
  }
  return result;
}

sim::Expression ColumnWriter::arm_of(const graph::Choose& choose) {
  if (choose.arms.size() == 2) {
    const graph::ExprId chance = build_.draw({.family = graph::Family::Uniform, .high = 1}, choose.stream);
    return expression(build_.binary(Op::LessEqual, build_.constant(choose.probabilities[0]), chance));
  }
  std::vector<double> indices(choose.arms.size());
  std::iota(indices.begin(), indices.end(), 0);
  return expression(build_.draw(graph::tabulated(indices, choose.probabilities), choose.stream));
}

sim::Expression ColumnWriter::arm_of(const graph::Branch& branch) {
  return expression(build_.unary(Op::Not, branch.condition));
}

}  // namespace headway::machine
