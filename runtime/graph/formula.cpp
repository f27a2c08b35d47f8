#include "runtime/graph/formula.hpp"

#include <algorithm>
#include <limits>

#include "runtime/base/limits.hpp"

namespace headway::graph {

Bounds bounds_of(const Formula& formula) {
  constexpr double largest = std::numeric_limits<double>::max();
  switch (formula.role) {
    case Role::Time:
    case Role::Size: return {0, largest, false};
    case Role::Count: return {0, limits::whole_number, true};
    case Role::Key: return {-limits::whole_number, limits::whole_number, true};
    case Role::Offset: return {0, std::nextafter(formula.limit, 0), false};
    case Role::Member: return {0, formula.limit - 1, true};
    case Role::Tokens: return {1, formula.limit, true};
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
  // A few sums and products of moderate numbers that are not negative cannot leave the range of a double.
  constexpr size_t few = 12;
  const std::vector<ExprId> parts = closure(exprs, {&formula.expr, 1}, Variables::AsLeaves);
  return formula.role == Role::Time && parts.size() <= few &&
         std::ranges::count(parts, Op::Multiply, [&](ExprId id) { return exprs[id].op; }) <= 3 &&
         std::ranges::all_of(parts, [&](ExprId id) {
           constexpr double moderate = 1e18;
           const Expr& part = exprs[id];
           if (part.op == Op::Constant) return part.value >= 0 && part.value < moderate;
           if (part.op != Op::Draw) return part.op == Op::Add || part.op == Op::Multiply;
           const Family family = part.distribution.family;
           const bool light_tail =
               family == Family::Exponential || family == Family::Gamma || family == Family::Lognormal;
           return light_tail || (lowest(part.distribution) >= 0 && highest(part.distribution) < moderate);
         });
}

}  // namespace headway::graph
