#include "runtime/math/distributions/random_variables.hpp"

#include <algorithm>
#include <set>

#include "runtime/math/distributions/polynomial.hpp"
#include "runtime/math/distributions/quadrature.hpp"

namespace headway::math {

using graph::ExprId;
using graph::Op;

RandomVariables::RandomVariables(graph::Expressions exprs) : exprs_(std::move(exprs)), build_(exprs_) {
  for (graph::Expr& expr : exprs_) {
    if (expr.op == Op::Sum) expr.op = Op::Variable;
  }
}

ExprId RandomVariables::behind_variables(ExprId expr) const {
  while (exprs_[expr].op == Op::Variable) expr = exprs_[expr].operands.front();
  return expr;
}

const std::vector<ExprId>& RandomVariables::draws(ExprId expr) {
  const auto [entry, is_new] = draws_.try_emplace(expr);
  if (is_new) entry->second = find_all(exprs_, expr, Op::Draw);
  return entry->second;
}

bool RandomVariables::independent(ExprId a, ExprId b) {
  const std::vector<ExprId>& others = draws(b);
  return std::ranges::none_of(draws(a), [&](ExprId draw) { return std::ranges::binary_search(others, draw); });
}

Moments RandomVariables::moments(ExprId expr) {
  if (!moments_.contains(expr)) moments_.insert_or_assign(expr, polynomial_moments(*this, expand(exprs_, expr)));
  return moments_[expr];
}

Moments RandomVariables::moments(const Conditioned& expr) {
  Moments total;
  for (const auto& [chance, part] : cases(expr)) {
    const Moments each = part.weights.empty() ? moments(part.value) : moments_of(*pmf(part));
    total = {total.mean + (chance * each.mean), total.second + (chance * each.second), total.exact && each.exact};
  }
  return total;
}

std::shared_ptr<const Pmf> RandomVariables::pmf(const Conditioned& expr) {
  if (!pmfs_.contains(expr)) pmfs_.insert_or_assign(expr, std::make_shared<const Pmf>(integrate(*this, expr)));
  return pmfs_[expr];
}

std::optional<ScaledDraw> RandomVariables::as_scaled_draw(ExprId expr) {
  Polynomial polynomial = expand(exprs_, expr);
  const double shift = polynomial[{}];
  polynomial.erase(Monomial{});
  if (polynomial.size() != 1) return std::nullopt;
  const auto& [monomial, scale] = *polynomial.begin();
  const auto [factor, power] = *monomial.begin();
  if (monomial.size() != 1 || power != 1 || exprs_[factor].op != Op::Draw) return std::nullopt;
  return ScaledDraw{factor, scale, shift};
}

Conditioned RandomVariables::without_irrelevant_weights(const Conditioned& expr) {
  std::vector<ExprId> linked{expr.value};
  std::vector<ExprId> rest = expr.weights;
  for (size_t next = 0; next < linked.size(); ++next) {
    std::erase_if(rest, [&, member = linked[next]](ExprId weight) {
      const bool bears = !independent(weight, member);
      if (bears) linked.push_back(weight);
      return bears;
    });
  }
  return {expr.value, {linked.begin() + 1, linked.end()}};
}

ExprId RandomVariables::substitute(ExprId root, const std::map<ExprId, double>& values) {
  std::map<ExprId, ExprId> replaced;
  for (const ExprId id : closure(exprs_, {&root, 1}, graph::Variables::ThroughDefinitions)) {
    const Op op = exprs_[id].op;
    std::vector<ExprId> operands = exprs_[id].operands;
    for (ExprId& operand : operands) operand = replaced[operand];
    ExprId& result = replaced[id] = id;
    if (values.contains(id)) {
      result = build_.constant(values.at(id));
    } else if (operands == exprs_[id].operands) {
      continue;
    } else if (op == Op::Variable) {
      result = operands.front();
    } else if (op == Op::Pick) {
      result = build_.pick(operands.front(), {operands.begin() + 1, operands.end()});
    } else {
      result = operands.size() == 1 ? build_.unary(op, operands[0]) : build_.binary(op, operands[0], operands[1]);
    }
  }
  return replaced[root];
}

std::optional<ExprId> RandomVariables::exponential_draw(ExprId expr) {
  const std::optional<ScaledDraw> form = as_scaled_draw(expr);
  if (!form || form->shift != 0 || exprs_[form->draw].distribution.family != graph::Family::Exponential) return {};
  return form->draw;
}

std::vector<RandomVariables::Case> RandomVariables::cases(const Conditioned& expr) {
  constexpr double most_cases = 64;
  const Conditioned relevant = without_irrelevant_weights(expr);
  std::set<ExprId> deciding;
  for (const ExprId weight : relevant.weights) deciding.insert(draws(weight).begin(), draws(weight).end());
  std::vector<std::pair<double, std::map<ExprId, double>>> outcomes{{1, {}}};
  for (const ExprId draw : deciding) {
    const std::shared_ptr<const Pmf> values = is_discrete(exprs_[draw].distribution) ? pmf({draw}) : nullptr;
    if (!values || !values->exact || static_cast<double>(outcomes.size() * values->atoms.size()) > most_cases)
      return {{1, relevant}};
    for (const auto& [chance, chosen] : std::exchange(outcomes, {})) {
      for (const Atom atom : values->atoms)
        outcomes.emplace_back(chance * atom.chance, chosen).second[draw] = atom.value;
    }
  }
  std::vector<Case> found;
  double total = 0;
  for (auto& [chance, chosen] : outcomes) {
    for (const ExprId weight : relevant.weights) {
      const ExprId known = substitute(weight, chosen);
      chance *= exprs_[known].value;
    }
    if (chance > 0) found.push_back({chance, {substitute(expr.value, chosen)}});
    total += chance;
  }
  for (Case& each : found) each.chance /= total;
  return found;
}

}  // namespace headway::math
