#include "runtime/math/distributions/phases.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/math/distributions/polynomial.hpp"

namespace headway::math {
namespace {

using graph::ExprId;
using graph::Family;
using graph::Op;

constexpr size_t most_of_a_type = 40;

void append(PhaseType& all, const PhaseType& more, double chance, double scale) {
  for (PhaseType::Series series : more.series) {
    series.chance *= chance;
    for (Phase& phase : series.phases) phase.rate /= scale;
    all.series.push_back(std::move(series));
  }
}

std::optional<PhaseType> of_factor(RandomVariables& random, ExprId factor) {
  const graph::Expr expr = random.exprs()[factor];
  if (expr.op == Op::Draw) {
    const double stages = expr.distribution.family == Family::Exponential ? 1 : expr.distribution.shape;
    const bool erlang = expr.distribution.family <= Family::Gamma && std::abs(stages - std::round(stages)) < 1e-12 &&
                        stages <= most_of_a_type;
    if (!erlang || stages < 0.5) return std::nullopt;
    return PhaseType{{{1, std::vector<Phase>(static_cast<size_t>(std::lround(stages)), {stages, 1})}}};
  }
  if (expr.op != Op::Pick || !random.pmf({expr.operands.front()})->exact) return std::nullopt;
  PhaseType all;
  for (const auto& [index, chance] : random.pmf({expr.operands.front()})->atoms) {
    const ExprId value = expr.operands[1 + static_cast<size_t>(index)];
    const auto part = random.independent(value, expr.operands.front()) ? as_phase_type(random, value) : std::nullopt;
    if (!part) return std::nullopt;
    append(all, *part, chance, 1);
  }
  return all;
}

/// One factor of phases, times a constant and at most one factor with a few positive values.
std::optional<PhaseType> of_term(RandomVariables& random, const Monomial& monomial, double coefficient) {
  std::optional<PhaseType> phases;
  Pmf scales{{{1, 1}}};
  for (const auto& [factor, power] : monomial) {
    std::optional<PhaseType> own = power == 1 ? of_factor(random, factor) : std::nullopt;
    if (power != 1 || (own ? phases.has_value() : scales.atoms.size() > 1)) return std::nullopt;
    if (own) {
      phases = std::move(own);
    } else {
      scales = *random.pmf({factor});
    }
  }
  if (!phases || !scales.exact || coefficient * scales.atoms.front().value <= 0 || scales.atoms.size() > most_of_a_type)
    return std::nullopt;
  PhaseType all;
  for (const auto& [scale, chance] : scales.atoms) append(all, *phases, chance, coefficient * scale);
  return all;
}

}  // namespace

std::vector<Phase> fit_phases(double scv, double most_phases) {
  if (scv >= 1) {
    const double common = (1 + std::sqrt((scv - 1) / (scv + 1))) / 2;
    return {{2 * common, (1 - common) * ((2 * common) - 1) / common}, {2 * (1 - common), 0}};
  }
  scv = std::max(scv, 1 / most_phases);
  const double k = std::ceil(1 / scv);
  const double shorter =
      std::clamp(((k * scv) - std::sqrt(std::max(0.0, (k * (1 + scv)) - (k * k * scv)))) / (1 + scv), 0.0, 1.0);
  std::vector<Phase> phases(static_cast<size_t>(k), {k - shorter, 1});
  phases[phases.size() - 2].goes_on = 1 - shorter;
  phases.back().goes_on = 0;
  return phases;
}

// The two means are the nodes of the Gauss rule for the moments m(k) / k!.
TwoExponentials fit_two_exponentials(double scv, double third_moment) {
  const double second = (1 + scv) / 2;
  const double third = third_moment > 0 ? std::max(third_moment / 6, 1.02 * second * second) : scv * second;
  const double sum = (third - second) / (second - 1);
  const double product = sum - second;
  const double long_mean = (sum + std::sqrt((sum * sum) - (4 * product))) / 2;
  const double short_mean = product / long_mean;
  return {short_mean, long_mean, (1 - short_mean) / (long_mean - short_mean)};
}

std::vector<Phase> phases_of(const TwoExponentials& two) {
  return {{1 / two.short_mean, two.long_share * (1 - (two.short_mean / two.long_mean))}, {1 / two.long_mean, 0}};
}

size_t PhaseType::size() const {
  size_t count = 0;
  for (const Series& each : series) count += each.phases.size();
  return count;
}

std::optional<PhaseType> as_phase_type(RandomVariables& random, ExprId expr) {
  PhaseType total{{{1, {}}}};
  std::vector<ExprId> factors;
  for (const auto& [monomial, coefficient] : expand(random.exprs(), expr)) {
    for (const auto& [factor, power] : monomial) {
      if (!std::ranges::all_of(factors, [&, own = factor](ExprId other) { return random.independent(own, other); }))
        return std::nullopt;
      factors.push_back(factor);
    }
    const std::optional<PhaseType> term = of_term(random, monomial, coefficient);
    if (!term) return std::nullopt;
    PhaseType longer;
    for (const PhaseType::Series& before : total.series) {
      for (PhaseType::Series series : term->series) {
        series.chance *= before.chance;
        series.phases.insert(series.phases.begin(), before.phases.begin(), before.phases.end());
        longer.series.push_back(std::move(series));
      }
    }
    total = std::move(longer);
    if (total.size() > most_of_a_type) return std::nullopt;
  }
  return total.size() > 0 ? std::optional(total) : std::nullopt;
}

PhaseType fit_phase_type(double mean, double scv) {
  PhaseType fitted;
  append(fitted, {{{1, fit_phases(scv, most_of_a_type)}}}, 1, mean);
  return fitted;
}

}  // namespace headway::math
