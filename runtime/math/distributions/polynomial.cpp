#include "runtime/math/distributions/polynomial.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

namespace headway::math {
namespace {

using graph::ExprId;
using graph::Op;

constexpr size_t most_terms_of_a_product = 64;

/// Of coefficients or of powers. What cancels is left out.
template <class Key>
std::map<Key, double> sum(std::map<Key, double> a, const std::map<Key, double>& b, double sign) {
  for (const auto& [key, value] : b) a[key] += sign * value;
  std::erase_if(a, [](const auto& entry) { return entry.second == 0; });
  return a;
}

Monomial times(Monomial a, const Monomial& b) { return sum(std::move(a), b, 1); }

std::optional<Polynomial> product(const Polynomial& a, const Polynomial& b) {
  if (a.size() > 1 && b.size() > 1 && a.size() * b.size() > most_terms_of_a_product) return std::nullopt;
  Polynomial result;
  for (const auto& [left, left_coefficient] : a) {
    for (const auto& [right, right_coefficient] : b) result[times(left, right)] += left_coefficient * right_coefficient;
  }
  return result;
}

std::optional<Polynomial> raised(const graph::Expressions& exprs, const Polynomial& base, double power) {
  if (power == 2) return product(base, base);
  if (base.size() != 1) return std::nullopt;
  auto [monomial, coefficient] = std::pair<Monomial, double>(*base.begin());
  for (auto& [factor, own_power] : monomial) {
    const graph::Distribution& distribution = exprs[factor].distribution;
    const bool positive = exprs[factor].op == Op::Draw &&
                          (is_discrete(distribution) ? lowest(distribution) > 0 : lowest(distribution) >= 0);
    if (!positive) return std::nullopt;
    own_power *= power;
  }
  return Polynomial{{times({}, monomial), std::pow(coefficient, power)}};
}

std::optional<Polynomial> expand_operator(const graph::Expressions& exprs, const graph::Expr& expr, const Polynomial& a,
                                          const Polynomial& b) {
  switch (expr.op) {
    case Op::Variable: return a;
    case Op::Negate: return sum({}, a, -1);
    case Op::Add: return sum(a, b, 1);
    case Op::Subtract: return sum(a, b, -1);
    case Op::Multiply: return product(a, b);
    case Op::Sqrt: return raised(exprs, a, 0.5);
    case Op::Divide: {
      const std::optional<Polynomial> inverse = raised(exprs, b, -1);
      return inverse ? product(a, *inverse) : std::nullopt;
    }
    case Op::Power: {
      const graph::Expr& exponent = exprs[expr.operands[1]];
      return exponent.op == Op::Constant ? raised(exprs, a, exponent.value) : std::nullopt;
    }
    default: return std::nullopt;
  }
}

/// Terms that share no draw with any others.
struct Component {
  Polynomial terms;
  std::set<ExprId> factors;
};

std::vector<Component> independent_components(RandomVariables& random, const Polynomial& polynomial) {
  std::vector<Component> components;
  std::map<ExprId, size_t> owners;
  for (const auto& [monomial, coefficient] : polynomial) {
    Component joined{{{monomial, coefficient}}, {}};
    for (const auto& [factor, power] : monomial) {
      joined.factors.insert(factor);
      for (const ExprId draw : random.draws(factor)) {
        if (!owners.contains(draw)) continue;
        joined.terms.merge(components[owners[draw]].terms);
        joined.factors.merge(std::exchange(components[owners[draw]].factors, {}));
      }
    }
    for (const ExprId factor : joined.factors) {
      for (const ExprId draw : random.draws(factor)) owners[draw] = components.size();
    }
    components.push_back(std::move(joined));
  }
  return components;
}

class Expectation {
 public:
  explicit Expectation(RandomVariables& random) : random_(random) {}

  Moments of(const Component& component) {
    size_t draws = 0;
    std::set<ExprId> distinct;
    for (const ExprId factor : component.factors) {
      draws += random_.draws(factor).size();
      distinct.insert(random_.draws(factor).begin(), random_.draws(factor).end());
    }
    if (distinct.size() < draws) return moments_of(*random_.pmf({rebuild(component.terms)}));
    Moments result;
    for (const auto& [left, left_coefficient] : component.terms) {
      result.mean += left_coefficient * of(left);
      for (const auto& [right, right_coefficient] : component.terms)
        result.second += left_coefficient * right_coefficient * of(times(left, right));
    }
    result.exact = exact_;
    return result;
  }

 private:
  double of(const Monomial& monomial) {
    double value = 1;
    for (const auto& [factor, power] : monomial) value *= of(factor, power);
    return value;
  }

  double of(ExprId factor, double power) {
    const graph::Expr expr = random_.exprs()[factor];
    if (const auto closed_form = expr.op == Op::Draw ? moment(expr.distribution, power) : std::nullopt)
      return *closed_form;
    const bool low_order = power == 1 || power == 2;
    if (expr.op == Op::Pick && low_order) {
      if (const auto mixed = mixture(expr.operands)) return power == 1 ? mixed->mean : mixed->second;
    }
    const std::shared_ptr<const Pmf> pmf = random_.pmf({factor});
    exact_ = exact_ && pmf->exact;
    return moment(*pmf, power);
  }

  /// A choice between values, each taken where the selector has its number.
  std::optional<Moments> mixture(const std::vector<ExprId>& operands) {
    const std::shared_ptr<const Pmf> selector = random_.pmf({operands.front()});
    const bool any_dependent = std::any_of(operands.begin() + 1, operands.end(),
                                           [&](ExprId value) { return !random_.independent(operands.front(), value); });
    if (any_dependent && !selector->exact) return std::nullopt;
    Moments total;
    for (const auto& [index, chance] : selector->atoms) {
      const ExprId chosen = random_.build().binary(Op::Equal, operands.front(), random_.build().constant(index));
      const Moments each = random_.moments({operands[1 + static_cast<size_t>(index)], {chosen}});
      total = {total.mean + (chance * each.mean), total.second + (chance * each.second)};
      exact_ = exact_ && each.exact && selector->exact;
    }
    return total;
  }

  ExprId rebuild(const Polynomial& polynomial) {
    graph::ExprBuilder& build = random_.build();
    ExprId total = build.constant(0);
    for (const auto& [monomial, coefficient] : polynomial) {
      ExprId term = build.constant(coefficient);
      for (const auto& [factor, power] : monomial)
        term = build.multiply(term, power == 1 ? factor : build.binary(Op::Power, factor, build.constant(power)));
      total = build.add(total, term);
    }
    return total;
  }

  RandomVariables& random_;
  bool exact_ = true;
};

}  // namespace

Polynomial expand(const graph::Expressions& exprs, ExprId root) {
  std::map<ExprId, Polynomial> expanded;
  for (const ExprId id : closure(exprs, {&root, 1}, graph::Variables::ThroughDefinitions)) {
    const graph::Expr& expr = exprs[id];
    std::optional<Polynomial> result;
    if (expr.op == Op::Constant) result = Polynomial{{{}, expr.value}};
    if (!expr.operands.empty())
      result = expand_operator(exprs, expr, expanded[expr.operands.front()], expanded[expr.operands.back()]);
    expanded[id] = result ? std::move(*result) : Polynomial{{{{id, 1}}, 1}};
  }
  return expanded[root];
}

Moments polynomial_moments(RandomVariables& random, const Polynomial& polynomial) {
  Moments total;
  for (const Component& component : independent_components(random, polynomial)) {
    if (component.terms.empty()) continue;
    const Moments part = Expectation(random).of(component);
    total = {total.mean + part.mean, total.second + (2 * total.mean * part.mean) + part.second,
             total.exact && part.exact};
  }
  if (!std::isfinite(total.second)) total.second = std::numeric_limits<double>::infinity();
  return total;
}

Moments moments_of(const Pmf& pmf) { return {moment(pmf, 1), moment(pmf, 2), pmf.exact}; }

}  // namespace headway::math
