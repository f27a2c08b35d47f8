#include "runtime/math/least_squares.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace headway::math {
namespace {

using Values = LeastSquares::Values;

bool goes_by_ratios(const LeastSquares::Unknown& unknown) { return unknown.low > 0 && unknown.high >= 4 * unknown.low; }

double dot(const Values& a, const Values& b) { return std::inner_product(a.begin(), a.end(), b.begin(), 0.0); }

double mean_square(const std::vector<Values>& columns) {
  double total = 0;
  for (const Values& column : columns) total += dot(column, column);
  return total / static_cast<double>(columns.size());
}

/// Halton's sequence.
double spread(size_t count, size_t dimension) {
  constexpr auto primes = std::to_array<size_t>({2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37});
  const size_t base = primes[dimension % primes.size()];
  double position = 0;
  double weight = 1;
  for (; count > 0; count /= base) {
    weight /= static_cast<double>(base);
    position += weight * static_cast<double>(count % base);
  }
  return position;
}

/// The weights of the columns that come closest to the target. Damping keeps them small: each in proportion to its own
/// column, and with `evenly` also those whose columns are short.
Values combination(const std::vector<Values>& columns, const Values& target, double damping, double evenly = 0) {
  const auto count = std::ssize(columns);
  Eigen::MatrixXd normal(count, count);
  Eigen::VectorXd right(count);
  for (Eigen::Index i = 0; i < count; ++i) {
    for (Eigen::Index j = 0; j < count; ++j) normal(i, j) = dot(columns[i], columns[j]);
    normal(i, i) = (normal(i, i) * (1 + damping)) + (damping * evenly) + 1e-18;
    right(i) = dot(columns[i], target);
  }
  const Eigen::VectorXd weights = normal.ldlt().solve(right);
  return {weights.begin(), weights.end()};
}

}  // namespace

LeastSquares::LeastSquares(std::vector<Unknown> unknowns, Residuals residuals, Surface surface)
    : unknowns_(std::move(unknowns)), residuals_(std::move(residuals)), surface_(surface) {}

double LeastSquares::position_of(size_t index, double value) const {
  const Unknown& unknown = unknowns_[index];
  if (unknown.high == unknown.low) return 0;
  value = std::clamp(value, unknown.low, unknown.high);
  return goes_by_ratios(unknown) ? std::log(value / unknown.low) / std::log(unknown.high / unknown.low)
                                 : (value - unknown.low) / (unknown.high - unknown.low);
}

double LeastSquares::value_at(size_t index, double position) const {
  const auto [low, high, step] = unknowns_[index];
  double value =
      goes_by_ratios(unknowns_[index]) ? low * std::pow(high / low, position) : std::lerp(low, high, position);
  value = position >= 1 ? high : std::max(value, low);
  if (!step) return value;
  return low + (*step * std::min(std::round((value - low) / *step), std::floor(((high - low) / *step) + 1e-9)));
}

const std::optional<Values>& LeastSquares::residuals_at(const Values& values) {
  const auto found = known_.find(values);
  return (found != known_.end() ? found : known_.emplace(values, residuals_(values)).first)->second;
}

double LeastSquares::cost_at(const Values& values) {
  const std::optional<Values>& residuals = residuals_at(values);
  return residuals ? dot(*residuals, *residuals) : HUGE_VAL;
}

Values LeastSquares::slopes(const Values& values, size_t index) {
  const Unknown& unknown = unknowns_[index];
  const Values here = residuals_at(values).value_or(Values());
  const double scale =
      std::max(std::abs(values[index]),
               goes_by_ratios(unknown) ? 0 : (unknown.high - unknown.low) / (surface_ == Surface::Smooth ? 20 : 3));
  const double change = std::max(unknown.step.value_or(0), scale * (surface_ == Surface::Smooth ? 1e-6 : 0.1));
  // The second change is for a model that rounds, or that refuses values close by.
  for (const double move : {change, -change, scale / 4, -scale / 4}) {
    Values moved = values;
    moved[index] = value_at(index, position_of(index, values[index] + move));
    const double distance = position_of(index, moved[index]) - position_of(index, values[index]);
    if (std::abs(moved[index] - values[index]) < std::abs(move) / 2 || distance == 0) continue;
    Values there = residuals_at(moved).value_or(here);
    if (there == here) continue;
    for (size_t i = 0; i < here.size(); ++i) there[i] = (there[i] - here[i]) / distance;
    return there;
  }
  return Values(here.size());
}

std::vector<Values> LeastSquares::free_slopes(const Values& values, Steps steps) {
  const Values residuals = residuals_at(values).value_or(Values());
  std::vector<Values> columns;
  for (size_t i = 0; i < values.size(); ++i) {
    const bool held = steps == Steps::Held && unknowns_[i].step;
    Values& column = columns.emplace_back(held ? Values(residuals.size()) : slopes(values, i));
    const double bound_ahead = dot(column, residuals) > 0 ? 0 : 1;
    if (values[i] == value_at(i, bound_ahead)) std::ranges::fill(column, 0);
  }
  return columns;
}

Values LeastSquares::follow_slopes(Values values, Steps steps) {
  const bool smooth = surface_ == Surface::Smooth;
  const auto [most_rounds, most_attempts] = smooth ? std::pair(60, 14) : std::pair(8, 4);
  double damping = 1e-3;
  for (int round = 0; round < most_rounds; ++round) {
    const double cost = cost_at(values);
    const Values residuals = residuals_at(values).value_or(Values());
    if (cost <= static_cast<double>(residuals.size()) * (smooth ? 1e-22 : 1e-6)) break;
    const std::vector<Values> columns = free_slopes(values, steps);
    // Noise gives an unknown of little effect a slope that would send it far away.
    const double evenly = smooth ? 0 : mean_square(columns);
    Values next = values;
    for (int attempt = 0; attempt < most_attempts && cost_at(next) >= cost; ++attempt) {
      const Values move = combination(columns, residuals, damping, evenly);
      for (size_t i = 0; i < values.size(); ++i)
        next[i] = move[i] == 0 || std::isnan(move[i]) ? values[i] : value_at(i, position_of(i, values[i]) - move[i]);
      damping = cost_at(next) < cost ? damping / 10 : std::max(damping * 8, smooth ? 1e-6 : 0.01);
    }
    if (cost_at(next) >= cost) break;
    values = next;
    if (cost_at(values) > cost * (smooth ? 1 - 1e-9 : 0.98)) break;
  }
  return values;
}

std::optional<Values> LeastSquares::descend(const Values& start) {
  if (!residuals_at(start)) return std::nullopt;
  Values best = follow_slopes(follow_slopes(start, Steps::Free), Steps::Held);
  constexpr int most_steps = 50;
  for (int round = 0; round < most_steps; ++round) {
    const Values centre = best;
    for (size_t i = 0; i < 2 * centre.size(); ++i) {
      const double step = unknowns_[i / 2].step.value_or(0);
      Values next = centre;
      next[i / 2] = value_at(i / 2, position_of(i / 2, centre[i / 2] + (i % 2 == 0 ? step : -step)));
      if (step == 0 || next == centre || !residuals_at(next)) continue;
      next = follow_slopes(next, Steps::Held);
      if (cost_at(next) < cost_at(best) * (1 - 1e-6)) best = next;
    }
    if (best == centre) break;
  }
  return best;
}

std::optional<Values> LeastSquares::search(const Values& start) {
  const size_t count = unknowns_.size();
  std::vector<Values> points(3 + (12 * count), start);
  for (size_t point = 0; point < points.size(); ++point) {
    for (size_t i = 0; i < count; ++i) {
      // The given start, the two corners, and the rest. Small values are the likelier in a range from 0.
      const double anywhere = std::pow(spread(std::max<size_t>(point, 2) - 2, i), unknowns_[i].low == 0 ? 2 : 1);
      points[point][i] =
          value_at(i, point == 0 ? position_of(i, start[i]) : (point <= 2 ? static_cast<double>(point - 1) : anywhere));
    }
  }
  std::multimap<double, Values> by_cost;
  for (const Values& point : points) by_cost.emplace(cost_at(point), point);
  std::optional<Values> best;
  size_t starts = surface_ == Surface::Smooth ? 4 : 2;
  for (auto point = by_cost.begin(); starts > 0; ++point, --starts) {
    const std::optional<Values> found = descend(point->second);
    if (found && (!best || cost_at(*found) < cost_at(*best) - 1e-12)) best = found;
  }
  return best;
}

LeastSquares::Doubts LeastSquares::doubts_at(const Values& values) {
  const bool smooth = surface_ == Surface::Smooth;
  Doubts doubts;
  std::vector<size_t> independent;
  std::vector<Values> basis;
  for (size_t i = 0; i < values.size(); ++i) {
    if (unknowns_[i].low == unknowns_[i].high) continue;
    Values column = slopes(values, i);
    const double length = std::sqrt(dot(column, column));
    if (length < (smooth ? 1e-3 : 0.03) * std::sqrt(column.size())) {
      doubts.without_effect.push_back(i);
      continue;
    }
    for (double& slope : column) slope /= length;
    const Values weights = basis.empty() ? Values() : combination(basis, column, 0);
    double explained = 0;
    std::vector<size_t> group;
    for (size_t k = 0; k < weights.size(); ++k) {
      explained += weights[k] * dot(basis[k], column);
      if (std::abs(weights[k]) > 0.05) group.push_back(independent[k]);
    }
    // Its effect differs from theirs by under 2%, or by no more than noise can explain.
    if (1 - explained < std::pow(smooth ? 0.02 : 0.06, 2)) {
      group.push_back(i);
      doubts.interchangeable.push_back(group);
    } else {
      independent.push_back(i);
      basis.push_back(column);
    }
  }
  return doubts;
}

}  // namespace headway::math
