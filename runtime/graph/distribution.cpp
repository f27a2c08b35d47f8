#include "runtime/graph/distribution.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

namespace headway::graph {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

double exponential_quantile(Probability p) { return p.below < p.above ? -std::log1p(-p.below) : -std::log(p.above); }

double zipf_quantile(const Distribution& zipf, double p) {
  const double wanted = p * harmonic_sum(zipf.high, zipf.shape);
  double below = 0;
  double above = zipf.high;
  while (above - below > 1) {
    const double middle = below + std::floor((above - below) / 2);
    (harmonic_sum(middle, zipf.shape) >= wanted ? above : below) = middle;
  }
  return above;
}

double table_quantile(const Table& table, double p) {
  double sum = 0;
  for (size_t i = 0; i < table.values.size(); ++i) {
    sum += table.probabilities[i];
    if (sum >= p * (1 - 1e-12)) return table.values[i];
  }
  return table.values.back();
}

double table_moment(const Table& table, double power) {
  double sum = 0;
  for (size_t i = 0; i < table.values.size(); ++i) sum += table.probabilities[i] * std::pow(table.values[i], power);
  return sum;
}

/// The first two moments, which is all that some families have in a simple form.
std::optional<double> from_mean_and_variance(double mean, double variance, double power) {
  if (power == 1) return mean;
  if (power == 2) return (mean * mean) + variance;
  return std::nullopt;
}

std::optional<double> uniform_moment(double low, double high, double power) {
  const double width = high - low;
  if (const auto simple = from_mean_and_variance((low + high) / 2, width * width / 12, power)) return simple;
  if (low < 0) return std::nullopt;
  if (width == 0) return std::pow(low, power);
  if (low == 0 && power <= -1) return infinity;
  if (power == -1) return std::log(high / low) / width;
  return (std::pow(high, power + 1) - std::pow(low, power + 1)) / ((power + 1) * width);
}

double gamma_moment(double shape, double power) {
  if (shape + power <= 0) return infinity;
  return from_mean_and_variance(1, 1 / shape, power)
      .value_or(std::exp(log_gamma(shape + power) - log_gamma(shape) - (power * std::log(shape))));
}

}  // namespace

Distribution tabulated(const std::vector<double>& values, const std::vector<double>& weights) {
  std::vector<std::pair<double, double>> rows;
  for (size_t i = 0; i < values.size(); ++i) {
    if (weights[i] > 0) rows.emplace_back(values[i], weights[i]);
  }
  std::ranges::sort(rows);
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  Table table;
  for (const auto& [value, weight] : rows) {
    if (table.values.empty() || table.values.back() != value) {
      table.values.push_back(value);
      table.probabilities.push_back(0);
    }
    table.probabilities.back() += weight;
  }
  for (double& probability : table.probabilities) probability /= total;
  return {.family = Family::Table, .table = std::make_shared<const Table>(std::move(table))};
}

bool is_discrete(const Distribution& distribution) { return distribution.family >= Family::Integer; }

double lowest(const Distribution& distribution) {
  switch (distribution.family) {
    case Family::Pareto: return 1 - (1 / distribution.shape);
    case Family::Normal: return -infinity;
    case Family::Uniform:
    case Family::Integer: return distribution.low;
    case Family::Geometric:
    case Family::Zipf: return 1;
    case Family::Table: return distribution.table->values.front();
    default: return 0;
  }
}

double highest(const Distribution& distribution) {
  switch (distribution.family) {
    case Family::Uniform:
    case Family::Integer:
    case Family::Zipf: return distribution.high;
    case Family::Geometric: return distribution.shape == 1 ? 1 : infinity;
    case Family::Table: return distribution.table->values.back();
    default: return infinity;
  }
}

double quantile(const Distribution& distribution, Probability p) {
  const double shape = distribution.shape;
  const double width = distribution.high - distribution.low;
  switch (distribution.family) {
    case Family::Exponential: return exponential_quantile(p);
    case Family::Gamma: return gamma_quantile(shape, p) / shape;
    case Family::Lognormal: return std::exp(shape * (normal_quantile(p) - (shape / 2)));
    case Family::Weibull: return std::pow(exponential_quantile(p), 1 / shape) / std::tgamma(1 + (1 / shape));
    case Family::Pareto: return lowest(distribution) * std::exp(exponential_quantile(p) / shape);
    case Family::Normal: return normal_quantile(p);
    case Family::Uniform: return distribution.low + (width * p.below);
    case Family::Integer:
      return distribution.low + std::clamp(std::ceil(((width + 1) * p.below) - 1e-9) - 1, 0.0, width);
    case Family::Geometric: return std::max(1.0, std::ceil((exponential_quantile(p) / -std::log1p(-1 / shape)) - 1e-9));
    case Family::Zipf: return zipf_quantile(distribution, p.below);
    case Family::Table: break;
  }
  return table_quantile(*distribution.table, p.below);
}

std::optional<double> moment(const Distribution& distribution, double power) {
  const double shape = distribution.shape;
  switch (distribution.family) {
    case Family::Exponential: return gamma_moment(1, power);
    case Family::Gamma: return gamma_moment(shape, power);
    case Family::Lognormal: return std::exp(shape * shape * power * (power - 1) / 2);
    case Family::Weibull:
      if (power <= -shape) return infinity;
      return std::exp(log_gamma(1 + (power / shape)) - (power * log_gamma(1 + (1 / shape))));
    case Family::Pareto:
      return power >= shape ? infinity : std::pow(lowest(distribution), power) * shape / (shape - power);
    case Family::Normal: return from_mean_and_variance(0, 1, power);
    case Family::Uniform: return uniform_moment(distribution.low, distribution.high, power);
    case Family::Integer: {
      const double count = distribution.high - distribution.low + 1;
      return from_mean_and_variance((distribution.low + distribution.high) / 2, ((count * count) - 1) / 12, power);
    }
    case Family::Geometric: return from_mean_and_variance(shape, shape * (shape - 1), power);
    case Family::Zipf: return harmonic_sum(distribution.high, shape - power) / harmonic_sum(distribution.high, shape);
    case Family::Table: break;
  }
  return table_moment(*distribution.table, power);
}

// The first terms one by one, the rest by the Euler-Maclaurin formula, whose next term is below 1e-13 of the sum.
double harmonic_sum(double count, double exponent) {
  constexpr int head = 64;
  double sum = 0;
  for (int k = 1; k <= head && k <= count; ++k) sum += std::pow(k, -exponent);
  if (count <= head) return sum;
  const double rise = 1 - exponent;
  const double log_ratio = std::log(count / head);
  const double integral = std::pow(head, rise) * (rise == 0 ? log_ratio : std::expm1(rise * log_ratio) / rise);
  const auto correction = [exponent](double x) {
    const double third = exponent * (exponent + 1) * (exponent + 2) / (720 * x * x * x);
    return std::pow(x, -exponent) * (0.5 - (exponent / (12 * x)) + third);
  };
  return sum + integral + correction(count) - correction(head);
}

}  // namespace headway::graph
