#include "runtime/solvers/formulas/fork_join.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <numeric>

namespace headway::solvers {
namespace {

constexpr size_t grid_size = 512;
constexpr double most_correlation = 0.9995;

double normal_cdf(double x) { return x > 7 ? 1 : (x < -7 ? 0 : std::erfc(-x / std::numbers::sqrt2) / 2); }
double normal_score(double p) { return normal_quantile(Probability::of(std::clamp(p, 1e-14, 1 - 1e-14))); }

double whole_power(double base, uint32_t exponent) {
  double result = 1;
  for (; exponent > 0; exponent /= 2, base *= base) result *= exponent % 2 == 1 ? base : 1;
  return result;
}

/// A quadrature rule for the common factor, fine enough for the part that is left to each server.
std::vector<Atom> common_factor(double correlation) {
  if (correlation == 0) return {{0, 1}};
  const double step = std::clamp(std::sqrt((1 - correlation) / correlation), 0.07, 0.7);
  const auto reach = static_cast<int>(5 / step);
  std::vector<Atom> nodes;
  for (int i = -reach; i <= reach; ++i) nodes.push_back({i * step, std::exp(-i * step * i * step / 2)});
  return make_pmf(std::move(nodes), false).atoms;
}

/// The normal score of the wait's distribution function at each point.
std::vector<double> wait_scores(const Wait& wait, Grid grid) {
  if (wait.mean == 0) return std::vector<double>(grid.size, 1e3);
  const double residual = moment(*wait.services, 2) / (2 * moment(*wait.services, 1));
  const double scale = wait.mean * (1 - wait.chance) / (wait.chance * residual);
  std::vector<double> scores =
      geometric_sum(residual_masses(*wait.services, {grid.step / scale, grid.size}), wait.chance);
  double below = 0;
  for (double& score : scores) score = normal_score(below += score);
  return scores;
}

/// That at most so many are not done, where each piece of a kind is done with its own chance.
double enough_done(const auto& pieces, const std::vector<double>& chances, uint32_t stragglers) {
  if (stragglers == 0) {
    double all = 1;
    for (size_t kind = 0; kind < pieces.size(); ++kind) all *= whole_power(chances[kind], pieces[kind].count);
    return all;
  }
  if (pieces.size() == 1)
    return binomial_tail(pieces.front().count, chances.front(), pieces.front().count - stragglers);
  std::vector<double> missing(stragglers + 1);
  missing.front() = 1;
  for (size_t kind = 0; kind < pieces.size(); ++kind) {
    for (uint32_t piece = 0; piece < pieces[kind].count; ++piece) {
      for (size_t k = missing.size(); k-- > 0;)
        missing[k] = std::lerp(k > 0 ? missing[k - 1] : 0, missing[k], chances[kind]);
    }
  }
  return std::accumulate(missing.begin(), missing.end(), 0.0);
}

/// The distribution function at each point.
std::vector<double> finish_chances(const std::vector<Pieces>& pieces, double correlation, uint32_t stragglers,
                                   Grid grid) {
  std::vector<std::vector<double>> scores;
  std::vector<Masses> services;
  for (const Pieces& kind : pieces) {
    scores.push_back(wait_scores(kind.wait, grid));
    services.push_back(masses_of(kind.service, grid));
  }
  std::vector<double> total(grid.size);
  const double own = std::sqrt(1 - correlation);
  for (const auto& [factor, chance] : common_factor(correlation)) {
    std::vector<std::vector<double>> done;
    for (size_t kind = 0; kind < pieces.size(); ++kind) {
      std::vector<double> waited(grid.size);
      for (size_t i = 0; i < grid.size; ++i)
        waited[i] = normal_cdf((scores[kind][i] - (std::sqrt(correlation) * factor)) / own);
      done.push_back(multiply_series(waited, services[kind]));
    }
    std::vector<double> each(pieces.size());
    for (size_t i = 0; i < grid.size; ++i) {
      for (size_t kind = 0; kind < pieces.size(); ++kind) each[kind] = std::clamp(done[kind][i], 0.0, 1.0);
      total[i] += chance * enough_done(pieces, each, stragglers);
    }
  }
  return total;
}

double mean_maximum(const std::vector<std::vector<double>>& correlations) {
  double mean = 0;
  double variance = 1;
  std::vector<double> with_maximum = correlations.front();
  for (size_t next = 1; next < correlations.size(); ++next) {
    const double spread = std::sqrt(std::max(1e-12, variance + 1 - (2 * with_maximum[next])));
    const double stays = normal_cdf(mean / spread);
    const double gain =
        spread * std::exp(-mean * mean / (2 * spread * spread)) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
    const double second = (((mean * mean) + variance) * stays) + 1 - stays + (mean * gain);
    mean = (mean * stays) + gain;
    variance = second - (mean * mean);
    for (size_t i = next + 1; i < correlations.size(); ++i)
      with_maximum[i] = std::lerp(correlations[next][i], with_maximum[i], stays);
  }
  return mean;
}

}  // namespace

// A fine grid resolves the body of the distribution, and coarser ones its tail.
Pmf last_to_finish(const std::vector<Pieces>& pieces, double correlation, uint32_t stragglers) {
  std::vector<double> ranges;
  for (const Pieces& kind : pieces) {
    const double slow = quantile(kind.service, 1 - (0.3 / kind.count));
    ranges.insert(ranges.end(), kind.count, (2 * slow) + (kind.wait.mean * (3 + std::log(kind.count))));
  }
  std::ranges::sort(ranges, std::greater());
  double range = stragglers < ranges.size() ? ranges[stragglers] : 0;
  if (range == 0) return {{{0, 1}}, false};
  std::vector<Atom> atoms;
  double covered = 0;
  double done = 0;
  for (int level = 0; level < 8 && done < 1 - 2e-6; ++level, range *= 6) {
    const Grid grid{range / grid_size, grid_size};
    const std::vector<double> chances =
        finish_chances(pieces, std::min(correlation, most_correlation), stragglers, grid);
    for (auto i = static_cast<size_t>(std::lround(covered / grid.step)); i < grid.size && done < 1 - 1e-8; ++i) {
      atoms.push_back({static_cast<double>(i) * grid.step, chances[i] - done});
      done = std::max(done, chances[i]);
    }
    covered = range;
  }
  return make_pmf(std::move(atoms), false);
}

LogPmf time_to_finish(const std::vector<Branches>& branches, uint32_t stragglers) {
  const double highest = std::ranges::max_element(branches, {}, &Branches::correlation)->correlation;
  const double correlation = highest < 0.01 ? 0 : std::min(highest, most_correlation);
  const std::vector<Atom> factors = common_factor(correlation);
  std::vector<const LogPmf*> times;
  for (const Branches& each : branches) times.push_back(&each.time);
  std::vector<double> scores(branches.size());
  std::vector<double> done(branches.size());
  return LogPmf::combined(times, [&](const std::vector<double>& below) {
    std::ranges::transform(below, done.begin(), [](double chance) { return std::min(1.0, chance); });
    if (correlation == 0) return enough_done(branches, done, stragglers);
    std::ranges::transform(below, scores.begin(), normal_score);
    double total = 0;
    for (const auto& [factor, chance] : factors) {
      for (size_t i = 0; i < done.size(); ++i) {
        const double own = std::min(branches[i].correlation, correlation);
        done[i] = normal_cdf((scores[i] - (std::sqrt(own) * factor)) / std::sqrt(1 - own));
      }
      total += chance * enough_done(branches, done, stragglers);
    }
    return total;
  });
}

LogPmf given_slow_twin(const LogPmf& time, double correlation, double share) {
  if (correlation < 0.01 || share < 1e-9 || share > 0.999 || !(time.weight() > 0)) return time;
  // The other's normal score has this mean and variance.
  const double edge = -normal_score(share);
  const double mean = std::exp(-edge * edge / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2 / share;
  const double variance = 1 + (edge * mean) - (mean * mean);
  const double spread = std::sqrt(1 - (correlation * correlation * (1 - variance)));
  const LogPmf whole = time.normalized();
  const auto below = [&](const std::vector<double>& plain) {
    return normal_cdf((normal_score(plain.front()) - (correlation * mean)) / spread);
  };
  return LogPmf::combined({&whole}, below).normalized() * time.weight();
}

double light_traffic_correlation(const Pmf& service, double utilization, uint32_t count,
                                 const std::vector<double>& overlaps) {
  constexpr size_t points = 48;
  const double step = quantile(service, 0.9995) / points;
  const double rate = utilization / moment(service, 1);
  if (!(step > 0) || !(rate > 0)) return 0;
  // No wait exceeds x if no earlier request, at any age, has left more than x at one of the servers that it shares.
  std::vector<double> scores;
  double joint = 0;
  double one_server = 0;
  double any_server = 0;
  double below = 1;
  auto atom = service.atoms.rbegin();
  for (size_t point = points; point-- > 0;) {
    for (; atom != service.atoms.rend() && atom->value > (static_cast<double>(point) + 0.5) * step; ++atom)
      below -= atom->chance;
    one_server += step * (1 - below);
    for (uint32_t k = 1; k < overlaps.size(); ++k)
      any_server += overlaps[k] > 0 ? step * overlaps[k] * (1 - whole_power(below, k)) : 0;
    scores.push_back(normal_score(std::exp(-rate * one_server)));
    joint += std::exp(-rate * any_server);
  }
  const auto excess = [&](double correlation) {
    double sum = 0;
    for (const auto& [factor, chance] : common_factor(correlation)) {
      for (const double score : scores)
        sum += chance *
               whole_power(normal_cdf((score - (std::sqrt(correlation) * factor)) / std::sqrt(1 - correlation)), count);
    }
    return sum - joint;
  };
  if (excess(0) >= 0) return 0;
  return excess(most_correlation) <= 0 ? 1 : find_root(excess, 0, most_correlation, 12);
}

// A wait W is the peak of a Brownian motion, looking back, and depends only on the path up to the peak's age T. With Z
// the normal score of W, the waits' correlation starts with a slope of the integral over t of E[dZ/dW; T > t]^2, and
// ends with one of (E[sqrt(T)] / E[Z W])^2. This gives it those slopes.
double correlation_kept_by_waits(double of_work) {
  constexpr double first_slope = 0.7;
  constexpr double last_slope = 1.387;
  return std::lerp(first_slope, 1.0, std::pow(of_work, (last_slope - 1) / (1 - first_slope)));
}

double equivalent_correlation(const std::vector<std::vector<double>>& correlations) {
  const size_t count = correlations.size();
  if (count < 2) return 0;
  const double ratio =
      mean_maximum(correlations) / mean_maximum(std::vector<std::vector<double>>(count, std::vector<double>(count)));
  return std::clamp(1 - (ratio * ratio), 0.0, 1.0);
}

double interpolate_correlation(double light, double heavy, double utilization) {
  return 1 - std::pow(std::lerp(std::sqrt(1 - light), std::sqrt(1 - heavy), utilization), 2);
}

}  // namespace headway::solvers
