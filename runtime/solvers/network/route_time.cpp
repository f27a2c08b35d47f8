#include "runtime/solvers/network/route_time.hpp"

#include <cmath>

namespace headway::solvers {

// A power of the time, which keeps it positive and stretches its tail most.
LogPmf RouteTime::distribution() const {
  const double mean = time.mean();
  const double variance = time.variance();
  if (!(covariance > 0.01 * variance) || !(variance > 0)) return time;
  const std::vector<Atom> atoms = time.normalized().atoms();
  const auto mean_of = [&](double power) {
    double sum = 0;
    for (const auto [value, chance] : atoms) sum += chance * std::pow(value / mean, power);
    return sum;
  };
  const auto excess = [&](double power) {
    return (mean_of(2 * power) / std::pow(mean_of(power), 2)) - 1 - ((variance + covariance) / (mean * mean));
  };
  constexpr double most = 3;
  const double power = excess(most) <= 0 ? most : find_root(excess, 1, most, 10);
  const double factor = mean / mean_of(power);
  return time.mapped([&](double value) { return factor * std::pow(value / mean, power); });
}

RouteTime operator+(const RouteTime& a, const RouteTime& b) {
  const double total = a.time.weight() + b.time.weight();
  if (a.time.weight() == 0 || b.time.weight() == 0) return b.time.weight() == 0 ? a : b;
  RouteTime result{a.time + b.time, 0, {}, a.has_tail && b.has_tail};
  for (const RouteTime* part : {&a, &b}) {
    const double share = part->time.weight() / total;
    result.covariance += share * part->covariance;
    for (const auto& [center, swing] : part->swings) {
      Swing& sum = result.swings.try_emplace(center, Swing{0, 0, swing.memory}).first->second;
      sum.with_start += share * swing.with_start;
      sum.with_end += share * swing.with_end;
    }
  }
  return result;
}

RouteTime operator*(const RouteTime& a, const RouteTime& b) {
  if (a.time.weight() == 0 || b.time.weight() == 0) return {};
  RouteTime result{a.time * b.time, a.covariance + b.covariance, a.swings, a.has_tail && b.has_tail};
  const double first = a.time.mean();
  const double second = b.time.mean();
  for (auto& [center, swing] : result.swings) swing.with_end *= std::exp(-second / swing.memory);
  for (const auto& [center, swing] : b.swings) {
    if (const auto earlier = a.swings.find(center); earlier != a.swings.end())
      result.covariance += 2 * earlier->second.with_end * swing.with_start;
    Swing& sum = result.swings.try_emplace(center, Swing{0, 0, swing.memory}).first->second;
    sum.with_start += swing.with_start * std::exp(-first / swing.memory);
    sum.with_end += swing.with_end;
  }
  return result;
}

RouteTime operator*(RouteTime route, double chance) {
  route.time = std::move(route.time) * chance;
  return route;
}

RouteTime repeated_any_number(const RouteTime& round) {
  const double again = round.time.weight();
  const double rounds = again / (1 - again);
  RouteTime result{repeated_any_number(round.time), rounds * round.covariance, round.swings, round.has_tail};
  for (auto& [center, swing] : result.swings) {
    const double remembered = again / (1 - (again * std::exp(-round.time.mean() / swing.memory)));
    result.covariance += 2 * swing.with_end * swing.with_start * rounds * remembered;
    swing = {swing.with_start * remembered, swing.with_end * remembered, swing.memory};
  }
  return result;
}

}  // namespace headway::solvers
