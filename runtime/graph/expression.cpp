#include "runtime/graph/expression.hpp"

#include <set>

namespace headway::graph {

std::vector<ExprId> closure(const Expressions& exprs, std::span<const ExprId> roots, Variables variables) {
  std::set<ExprId> seen;
  std::vector<ExprId> pending(roots.begin(), roots.end());
  while (!pending.empty()) {
    const ExprId id = pending.back();
    pending.pop_back();
    const Expr& expr = exprs[id];
    if (!seen.insert(id).second || (expr.op == Op::Variable && variables == Variables::AsLeaves)) continue;
    pending.insert(pending.end(), expr.operands.begin(), expr.operands.end());
  }
  return {seen.begin(), seen.end()};
}

std::vector<ExprId> find_all(const Expressions& exprs, ExprId root, Op op) {
  std::vector<ExprId> found = closure(exprs, {&root, 1}, Variables::ThroughDefinitions);
  std::erase_if(found, [&](ExprId id) { return exprs[id].op != op; });
  return found;
}

}  // namespace headway::graph
