#include "compiler/codegen/column_writer.hpp"

#include <numeric>

#include "compiler/codegen/feed_forward.hpp"

namespace headway::codegen {

using graph::Op;

ColumnWriter::ColumnWriter(const graph::Graph& graph, const Slots& slots, sim::SamplerChoices samplers,
                           sim::Recurrences& recurrences, Program& program)
    : exprs_(graph.exprs),
      build_(exprs_),
      slots_(slots),
      samplers_(samplers),
      recurrences_(recurrences),
      program_(program) {
  recurrences.columns = sim::fixed_columns + slots.count - slots.first_variable;
}

sim::FunctionId ColumnWriter::function(const std::variant<Routine, ColumnCode>& code) {
  const auto [entry, is_new] = functions_.emplace(code, program_.functions.size());
  if (is_new) program_.functions.push_back(code);
  return entry->second;
}

std::optional<sim::ColumnId> ColumnWriter::column_of(graph::ExprId variable) const {
  const auto slot = slots_.variables.find(variable);
  if (slot == slots_.variables.end()) return std::nullopt;
  return sim::ColumnId(sim::fixed_columns + slot->second - slots_.first_variable);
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
      const sim::SamplerSetup setup = sim::prepare_sampler(expr.distribution, expr.stream, samplers_);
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

}  // namespace headway::codegen
