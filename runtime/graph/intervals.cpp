#include "runtime/graph/intervals.hpp"

#include <algorithm>
#include <map>

namespace headway::graph {
namespace {

using stats::Interval;

constexpr Interval anything{-HUGE_VAL, HUGE_VAL};

Interval hull(Interval a, Interval b) { return {std::min(a.low, b.low), std::max(a.high, b.high)}; }
bool has_zero_inside(Interval range) { return range.low < 0 && range.high > 0; }

/// Most operators rise or fall with each operand, and so have their extremes at the corners.
Interval apply_to_ranges(Op op, Interval a, Interval b) {
  const double first = apply(op, a.low, b.low);
  Interval result{first, first};
  if (a.low == a.high && b.low == b.high) return result;
  if (op == Op::Mod || op == Op::Hash || (op == Op::Divide && has_zero_inside(b))) return anything;
  if (op == Op::Equal || op == Op::NotEqual) return a.low <= b.high && b.low <= a.high ? Interval{0, 1} : result;
  const bool turns_at_zero = (op == Op::Abs || op == Op::Power) && has_zero_inside(a);
  for (const double left : {a.low, a.high, turns_at_zero ? 0 : a.low}) {
    for (const double right : {b.low, b.high}) {
      const double value = apply(op, left, right);
      if (std::isnan(value)) return anything;
      result = hull(result, {value, value});
    }
  }
  return result;
}

}  // namespace

Interval range_over(const Expressions& exprs, ExprId root, std::span<const Interval> inputs) {
  std::map<ExprId, Interval> ranges;
  for (const ExprId id : closure(exprs, {&root, 1}, Variables::ThroughDefinitions)) {
    const Expr& expr = exprs[id];
    Interval& range = ranges[id] = expr.op == Op::Input ? inputs[expr.input] : Interval{expr.value, expr.value};
    if (expr.operands.empty()) continue;
    const Interval first = ranges.at(expr.operands.front());
    if (expr.op != Op::Pick) {
      range = apply_to_ranges(expr.op, first, ranges.at(expr.operands.back()));
      continue;
    }
    range = ranges.at(expr.operands[1 + static_cast<size_t>(first.low)]);
    range = hull(range, ranges.at(expr.operands[1 + static_cast<size_t>(first.high)]));
  }
  return ranges.at(root);
}

}  // namespace headway::graph
