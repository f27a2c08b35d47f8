#include "runtime/graph/formula.hpp"

#include <algorithm>
#include <limits>
#include <map>

#include "runtime/base/limits.hpp"

namespace headway::graph {
namespace {

struct Range {
  double low;
  double high;
};

/// Rounding keeps the order of values, so the ends of a range, rounded alike, still enclose them.
std::optional<Range> range_of(const Expr& expr, const std::map<ExprId, Range>& ranges) {
  if (expr.op == Op::Constant) return Range{expr.value, expr.value};
  if (expr.op == Op::Draw) {
    constexpr double out_of_reach = 1e30;
    const Family family = expr.distribution.family;
    const bool light_tail = family == Family::Exponential || family == Family::Gamma || family == Family::Lognormal;
    const double rounding = family == Family::Uniform ? 1e-15 * (expr.distribution.high - expr.distribution.low) : 0;
    return Range{lowest(expr.distribution), light_tail ? out_of_reach : highest(expr.distribution) + rounding};
  }
  if (expr.op == Op::Variable || expr.operands.empty()) return std::nullopt;
  const Range a = ranges.at(expr.operands.front());
  const Range b = ranges.at(expr.operands.back());
  if (expr.op == Op::Abs) return Range{0, std::max(-a.low, a.high)};
  const bool is_monotone = expr.op == Op::Add || expr.op == Op::Subtract || expr.op == Op::Multiply ||
                           expr.op == Op::Min || expr.op == Op::Max || (expr.op == Op::Sqrt && a.low >= 0) ||
                           (expr.op == Op::Divide && b.low > 0);
  if (!is_monotone) return std::nullopt;
  const auto [low, high] = std::minmax({apply(expr.op, a.low, b.low), apply(expr.op, a.low, b.high),
                                        apply(expr.op, a.high, b.low), apply(expr.op, a.high, b.high)});
  return Range{low, high};
}

}  // namespace

Bounds bounds_of(const Formula& formula) {
  constexpr double largest = std::numeric_limits<double>::max();
  switch (formula.role) {
    case Role::Time:
    case Role::Rate:
    case Role::Size: return {0, largest, false};
    case Role::Count: return {0, limits::whole_number, true};
    case Role::Key: return {-limits::whole_number, limits::whole_number, true};
    case Role::Offset: return {0, std::nextafter(formula.limit, 0), false};
    case Role::Blocks: return {0, formula.limit, false};
    case Role::Member: return {0, formula.limit - 1, true};
    case Role::Tokens: return {1, formula.limit, true};
    case Role::Level: return {0, formula.limit, true};
    case Role::Copies: return {0, limits::copies, true};
    case Role::Requests: return {1, limits::copies, true};
    case Role::Share: return {0, 1, false};
    case Role::Flag: return {0, 1, true};
    case Role::Number: break;
  }
  return {-largest, largest, false};
}

bool is_surely_allowed(const Expressions& exprs, const Formula& formula) {
  const Bounds bounds = bounds_of(formula);
  const Expr& root = exprs[formula.expr];
  if (root.op == Op::Constant) return bounds.allow(root.value);
  if (bounds.whole) {
    const Distribution& draw = root.distribution;
    return root.op == Op::Draw && draw.family == Family::Integer && bounds.allow(draw.low) && bounds.allow(draw.high);
  }
  std::map<ExprId, Range> ranges;
  for (const ExprId id : closure(exprs, {&formula.expr, 1}, Variables::AsLeaves)) {
    const std::optional<Range> range = range_of(exprs[id], ranges);
    if (!range || !std::isfinite(range->high - range->low)) return false;
    ranges[id] = *range;
  }
  return bounds.allow(ranges[formula.expr].low) && bounds.allow(ranges[formula.expr].high);
}

}  // namespace headway::graph
