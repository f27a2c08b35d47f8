#pragma once

#include <map>
#include <span>
#include <vector>

#include "runtime/graph/expression.hpp"

namespace headway::graph {

/// Evaluates one expression many times, for given values of some of its parts. Variables stand for their definitions.
template <class Real>
class Evaluator {
 public:
  /// `leaves` must cut the root off from every Draw and Input.
  Evaluator(const Expressions& exprs, ExprId root, std::span<const ExprId> leaves) : values_(leaves.size()) {
    std::map<ExprId, uint32_t> places;
    for (uint32_t i = 0; i < leaves.size(); ++i) places[leaves[i]] = i;
    result_ = place(exprs, root, places);
  }

  void set(size_t leaf, Real value) { values_[leaf] = value; }

  Real evaluate() {
    for (const Instruction& each : program_) {
      const Real first = values_[each.operands.front()];
      values_[each.result] = each.op == Op::Pick ? values_[each.operands[1 + static_cast<size_t>(first)]]
                                                 : apply(each.op, first, values_[each.operands.back()]);
    }
    return values_[result_];
  }

 private:
  struct Instruction {
    Op op;
    std::vector<uint32_t> operands;
    uint32_t result;
  };

  uint32_t place(const Expressions& exprs, ExprId id, std::map<ExprId, uint32_t>& places) {
    if (const auto known = places.find(id); known != places.end()) return known->second;
    const Expr& expr = exprs[id];
    std::vector<uint32_t> operands;
    operands.reserve(expr.operands.size());
    for (const ExprId operand : expr.operands) operands.push_back(place(exprs, operand, places));
    const auto result = static_cast<uint32_t>(values_.size());
    values_.push_back(expr.value);
    if (!operands.empty()) program_.push_back({expr.op, std::move(operands), result});
    return places[id] = result;
  }

  std::vector<Real> values_;
  std::vector<Instruction> program_;
  uint32_t result_ = 0;
};

}  // namespace headway::graph
