#pragma once

#include <vector>

#include "runtime/graph/expression.hpp"

namespace headway::graph {

/// Appends expressions, folding whatever is constant.
class ExprBuilder {
 public:
  explicit ExprBuilder(Expressions& exprs) : exprs_(exprs) {}

  ExprId constant(double value) { return exprs_.add({.value = value}); }
  ExprId input(uint32_t index) { return exprs_.add({.op = Op::Input, .input = index}); }
  ExprId piece(uint32_t index) { return exprs_.add({.op = Op::Piece, .input = index}); }
  ExprId live(Op op, uint32_t input = 0, std::vector<ExprId> operands = {}) {
    return exprs_.add({.op = op, .operands = std::move(operands), .input = input});
  }
  ExprId variable(ExprId definition) { return exprs_.add({Op::Variable, {definition}}); }
  ExprId sum(ExprId term) { return exprs_.add({Op::Sum, {term}}); }
  ExprId draw(Distribution distribution, StreamKey stream);
  ExprId unary(Op op, ExprId operand);
  ExprId binary(Op op, ExprId left, ExprId right);
  ExprId pick(ExprId selector, const std::vector<ExprId>& values);

  ExprId add(ExprId left, ExprId right) { return binary(Op::Add, left, right); }
  ExprId subtract(ExprId left, ExprId right) { return binary(Op::Subtract, left, right); }
  ExprId multiply(ExprId left, ExprId right) { return binary(Op::Multiply, left, right); }
  ExprId divide(ExprId left, ExprId right) { return binary(Op::Divide, left, right); }

 private:
  Expressions& exprs_;
};

}  // namespace headway::graph
