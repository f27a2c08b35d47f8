#include "runtime/graph/spread.hpp"

#include <algorithm>

namespace headway::graph {
namespace {

Spread spread_of(const Distribution& distribution) {
  if (lowest(distribution) == highest(distribution)) return {};
  return {is_discrete(distribution), !is_discrete(distribution), true};
}

Spread spread_of(const Expr& expr, const Expressions& exprs, const Spreads& known) {
  const auto some = [&](std::span<const ExprId> operands, bool Spread::* has) {
    return std::ranges::any_of(operands, [&](ExprId id) { return known[id].*has; });
  };
  const auto is_zero = [&](ExprId id) { return exprs[id].op == Op::Constant && exprs[id].value == 0; };
  const std::span<const ExprId> operands = expr.operands;
  const bool is_random = some(operands, &Spread::is_random);
  switch (expr.op) {
    case Op::Draw: return spread_of(expr.distribution);
    case Op::Multiply:
      if (std::ranges::any_of(operands, is_zero)) return {};
      [[fallthrough]];
    case Op::Variable:
    case Op::Sum:
    case Op::Negate:
    case Op::Abs:
    case Op::Sqrt:
    case Op::Exp:
    case Op::Log:
    case Op::Add:
    case Op::Subtract:
    case Op::Divide:
    case Op::Power:
    case Op::Mod:
      return {std::ranges::all_of(operands, [&](ExprId id) { return known[id].has_atoms; }),
              some(operands, &Spread::has_density), is_random};
    case Op::Min:
    case Op::Max:
    case Op::Pick: {
      const std::span<const ExprId> choices = operands.subspan(expr.op == Op::Pick ? 1 : 0);
      return {some(choices, &Spread::has_atoms), some(choices, &Spread::has_density), is_random};
    }
    case Op::Constant:
    case Op::Input:
    case Op::Piece:
    case Op::Now:
    case Op::Cell:
    case Op::Present:
    case Op::Waiting:
    case Op::Recent:
    case Op::Index:
    case Op::Not:
    case Op::Floor:
    case Op::Ceil:
    case Op::Less:
    case Op::LessEqual:
    case Op::Equal:
    case Op::NotEqual:
    case Op::And:
    case Op::Or:
    case Op::Hash: break;
  }
  return {true, false, is_random};
}

}  // namespace

Spreads spreads_of(const Expressions& exprs) {
  Spreads spreads;
  for (const Expr& expr : exprs) spreads.add(spread_of(expr, exprs, spreads));
  return spreads;
}

}  // namespace headway::graph
