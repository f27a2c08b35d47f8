#include "compiler/machine/step_writer.hpp"

namespace headway::machine {
namespace {

HEADWAY_PURE_ROUTINE(load_word);
HEADWAY_PURE_ROUTINE(record_field);
HEADWAY_PURE_ROUTINE(check_within);
HEADWAY_PURE_ROUTINE(check_whole);
HEADWAY_ROUTINE(check_loop);
HEADWAY_PURE_ROUTINE(read_cell);
HEADWAY_PURE_ROUTINE(read_recent);
HEADWAY_PURE_ROUTINE(count_present);
HEADWAY_PURE_ROUTINE(count_waiting);

}  // namespace

using graph::Op;

ValueId StepWriter::add(Instruction instruction) {
  step_.code.instructions.push_back(std::move(instruction));
  return ValueId(step_.code.instructions.size() - 1);
}

ValueId StepWriter::constant(sim::Constant content) {
  Opcode opcode = sim::words_in(content) > 1 ? Opcode::Address : Opcode::Pointer;
  if (std::holds_alternative<double>(content)) opcode = Opcode::Number;
  step_.constants.emplace_back().push_back(std::move(content));
  return add({opcode, step_.constants.size() - 1});
}

ValueId StepWriter::table(std::vector<sim::Constant> words) {
  step_.constants.push_back(std::move(words));
  return add({Opcode::Address, step_.constants.size() - 1});
}

ValueId StepWriter::set_request(ValueId value) {
  add({.opcode = Opcode::SetRequest, .operands = {value}});
  return value;
}

FieldId StepWriter::field(graph::ExprId variable) {
  const auto [entry, is_new] = machine_.variables.try_emplace(variable, machine_.fields.size());
  if (is_new) own_field("index");
  return entry->second;
}

ValueId StepWriter::load_piece(uint64_t word) {
  return call(load_word, {request(), slot(field("piece", PieceWords)), literal(static_cast<double>(word))});
}

ValueId StepWriter::draw(graph::Distribution distribution, graph::StreamKey stream) {
  step_.draws.push_back({std::move(distribution), stream});
  return add({Opcode::Draw, step_.draws.size() - 1});
}

ValueId StepWriter::evaluate(graph::ExprId root) {
  const graph::Expressions& exprs = machine_.graph->exprs;
  std::map<graph::ExprId, ValueId> values;
  for (const graph::ExprId id : closure(exprs, {&root, 1}, graph::Variables::AsLeaves)) {
    const graph::Expr& expr = exprs[id];
    switch (expr.op) {
      case Op::Constant: values[id] = constant(expr.value); break;
      case Op::Draw: values[id] = draw(expr.distribution, expr.stream); break;
      case Op::Variable: values[id] = load(field(id)); break;
      case Op::Input:
        values[id] = inputs.empty() ? call(record_field, {source(), integer(expr.input)}) : inputs.at(expr.input);
        break;
      case Op::Piece: values[id] = load_piece(PieceSize + expr.input); break;
      default: {
        std::vector<ValueId> operands;
        for (const graph::ExprId operand : expr.operands) operands.push_back(values.at(operand));
        values[id] = is_live(expr.op) ? read_live(expr, operands) : apply(expr.op, std::move(operands));
      }
    }
  }
  return values.at(root);
}

ValueId StepWriter::cell(graph::DeviceId state, ValueId member) {
  return apply(Op::Add, {constant(static_cast<double>(machine_.first_cells.at(state).index)), member});
}

ValueId StepWriter::read_live(const graph::Expr& expr, const std::vector<ValueId>& operands) {
  switch (expr.op) {
    case Op::Now: return now();
    case Op::Cell: return call(read_cell, {state(), cell(graph::DeviceId(expr.input), operands[0])});
    case Op::Recent: return call(read_recent, {state(), integer(expr.input)});
    case Op::Index: return guarded(machine_.graph->indices[expr.input], operands[0]);
    default:
      return call(expr.op == Op::Present ? count_present : count_waiting,
                  {constant(machine_.first_stations.at(graph::DeviceId(expr.input))), operands[0], operands[1]});
  }
}

ValueId StepWriter::check(const sim::Site& site, graph::Bounds bounds) {
  machine_.image.sites.push_back(site);
  return constant(kernel::Check{bounds.low, bounds.high, machine_.image.sites.size() - 1});
}

ValueId StepWriter::evaluate(const graph::Formula& formula) { return guarded(formula, evaluate(formula.expr)); }

ValueId StepWriter::guarded(const graph::Formula& formula, ValueId value) {
  const graph::Bounds bounds = bounds_of(formula);
  if (is_surely_allowed(machine_.graph->exprs, formula)) return value;
  return call(bounds.whole ? check_whole : check_within, {state(), check(formula, bounds), value});
}

ValueId StepWriter::may_loop(Span span) { return call(check_loop, {state(), check(span, {})}); }

void StepWriter::exit(std::optional<ValueId> condition, std::optional<StepId> next) {
  step_.code.exits.push_back({condition, next ? std::optional(constant(*next)) : std::nullopt});
  step_.targets.push_back(next ? std::vector{*next} : std::vector<StepId>());
}

void StepWriter::exit_to_one_of(ValueId record, std::vector<StepId> candidates) {
  step_.code.exits.push_back({std::nullopt, record});
  step_.targets.push_back(std::move(candidates));
}

void StepWriter::go_to_if(ValueId condition, StepId next) {
  exit(condition, next);
  end_event();
}

}  // namespace headway::machine
