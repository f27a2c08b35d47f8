#include "runtime/report/expression_text.hpp"

#include <fmt/core.h>

#include <array>
#include <map>

namespace headway::report {
namespace {

using graph::Family;
using graph::Op;

std::string draw_text(const graph::Distribution& distribution) {
  constexpr auto names =
      std::to_array<std::string_view>({"Exponential", "Gamma", "Lognormal", "Weibull", "Pareto", "Normal", "Uniform",
                                       "Integer", "Geometric", "Zipf", "Table"});
  const std::string_view name = names[static_cast<size_t>(distribution.family)];
  switch (distribution.family) {
    case Family::Exponential:
    case Family::Normal: return std::string(name);
    case Family::Uniform:
    case Family::Integer: return fmt::format("{}({:g}, {:g})", name, distribution.low, distribution.high);
    case Family::Zipf: return fmt::format("{}({:g}, {:g})", name, distribution.high, distribution.shape);
    case Family::Table:
      return fmt::format("{}({} values, mean {:g})", name, distribution.table->values.size(),
                         moment(distribution, 1).value_or(0));
    default: return fmt::format("{}({:g})", name, distribution.shape);
  }
}

std::string operator_text(Op op, const std::vector<std::string>& operands) {
  static const std::map<Op, std::string_view> infix{{Op::Add, "+"},        {Op::Subtract, "-"}, {Op::Multiply, "*"},
                                                    {Op::Divide, "/"},     {Op::Power, "^"},    {Op::Less, "<"},
                                                    {Op::LessEqual, "<="}, {Op::Equal, "=="},   {Op::NotEqual, "!="},
                                                    {Op::And, "and"},      {Op::Or, "or"}};
  static const std::map<Op, std::string_view> prefix{
      {Op::Negate, "-"}, {Op::Not, "not"},     {Op::Abs, "abs"},   {Op::Sqrt, "sqrt"}, {Op::Exp, "exp"},
      {Op::Log, "log"},  {Op::Floor, "floor"}, {Op::Ceil, "ceil"}, {Op::Min, "min"},   {Op::Max, "max"},
      {Op::Mod, "mod"},  {Op::Pick, "pick"},   {Op::Hash, "hash"}, {Op::Sum, "sum"}};
  if (infix.contains(op)) return fmt::format("({} {} {})", operands[0], infix.at(op), operands[1]);
  std::string list;
  for (const std::string& operand : operands) list += (list.empty() ? "" : ", ") + operand;
  return fmt::format("{}({})", prefix.at(op), list);
}

std::string operation_text(const graph::Expr& expr, const std::vector<std::string>& operands) {
  switch (expr.op) {
    case Op::Now: return "now";
    case Op::Cell: return fmt::format("state(device {}, {})", expr.input, operands[0]);
    case Op::Present:
    case Op::Waiting:
      return fmt::format("{}(device {}, {} from {})", expr.op == Op::Present ? "present" : "waiting", expr.input,
                         operands[1], operands[0]);
    case Op::Recent: return fmt::format("recent[{}]", expr.input);
    case Op::Index: return operands[0];
    default: return operator_text(expr.op, operands);
  }
}

}  // namespace

std::string expression_text(const graph::Expressions& exprs, graph::ExprId root) {
  const std::vector<graph::ExprId> parts = closure(exprs, {&root, 1}, graph::Variables::AsLeaves);
  std::map<graph::ExprId, int> uses;
  for (const graph::ExprId id : parts) {
    for (const graph::ExprId operand : exprs[id].operands) uses[operand] += exprs[id].op == Op::Variable ? 0 : 1;
  }
  std::map<graph::ExprId, std::string> texts;
  std::string definitions;
  for (const graph::ExprId id : parts) {
    const graph::Expr& expr = exprs[id];
    std::string& text = texts[id];
    if (expr.op == Op::Constant) text = fmt::format("{:.10g}", expr.value);
    if (expr.op == Op::Variable) text = fmt::format("${}", id.index);
    if (expr.op == Op::Input) text = fmt::format("record[{}]", expr.input);
    if (expr.op == Op::Piece) text = expr.input == 0 ? "piece.size" : "piece.op";
    if (!text.empty()) continue;
    std::vector<std::string> operands;
    for (const graph::ExprId operand : expr.operands) operands.push_back(texts[operand]);
    text = expr.op == Op::Draw ? draw_text(expr.distribution) : operation_text(expr, operands);
    if (uses[id] < 2) continue;
    definitions += fmt::format("{} e{} = {}", definitions.empty() ? " where" : ",", id.index, text);
    text = fmt::format("e{}", id.index);
  }
  const std::string& whole = texts[root];
  return (whole.starts_with('(') ? whole.substr(1, whole.size() - 2) : whole) + definitions;
}

}  // namespace headway::report
