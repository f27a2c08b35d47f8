#include "runtime/graph/builder.hpp"

#include "runtime/graph/queries.hpp"

namespace headway::graph {

ExprId ExprBuilder::draw(Distribution distribution, StreamKey stream) {
  if (lowest(distribution) == highest(distribution)) return constant(lowest(distribution));
  return exprs_.add({.op = Op::Draw, .distribution = std::move(distribution), .stream = stream});
}

ExprId ExprBuilder::unary(Op op, ExprId operand) {
  if (const auto value = constant_value(exprs_, operand)) return constant(apply(op, *value, *value));
  return exprs_.add({op, {operand}});
}

ExprId ExprBuilder::binary(Op op, ExprId left, ExprId right) {
  const auto a = constant_value(exprs_, left);
  const auto b = constant_value(exprs_, right);
  if (a && b) return constant(apply(op, *a, *b));
  // Later stages must see that exponential(0) takes no time. Other identities stay, so that the shape of an expression,
  // and with it the generated code, does not depend on its numbers.
  if (op == Op::Multiply && (a == 0 || b == 0)) return constant(0);
  return exprs_.add({op, {left, right}});
}

ExprId ExprBuilder::pick(ExprId selector, const std::vector<ExprId>& values) {
  if (const auto index = constant_value(exprs_, selector)) return values[static_cast<size_t>(*index)];
  Expr expr{Op::Pick, {selector}};
  expr.operands.insert(expr.operands.end(), values.begin(), values.end());
  return exprs_.add(std::move(expr));
}

}  // namespace headway::graph
