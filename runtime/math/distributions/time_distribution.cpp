#include "runtime/math/distributions/time_distribution.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "runtime/math/root.hpp"
#include "runtime/math/series.hpp"
#include "runtime/math/special_functions.hpp"

namespace headway::math {
namespace {

/// The chance that the stages outlast the time in which a mean of `done` would be completed.
double erlang_survival(const std::vector<double>& more_than, double done) {
  if (done <= 0) return more_than.front();
  const auto chance_at = [&](size_t stages) { return stages < more_than.size() ? more_than[stages] : 0; };
  const double mode = std::floor(done);
  const double peak = std::exp((mode * std::log(done)) - done - log_gamma(mode + 1));
  double total = 0;
  double weight = peak;
  for (auto k = static_cast<size_t>(mode); weight > 1e-16 * peak && k < more_than.size();
       weight *= done / static_cast<double>(++k))
    total += weight * more_than[k];
  weight = peak;
  for (auto k = static_cast<size_t>(mode); k > 0 && weight > 1e-16 * peak; --k)
    total += (weight *= static_cast<double>(k) / done) * chance_at(k - 1);
  return total;
}

}  // namespace

TimeDistributionPtr share(TimeDistribution distribution) {
  distribution.on_grid = [compute = std::move(distribution.on_grid),
                          known = std::make_shared<std::map<double, Masses>>()](Grid grid) {
    if (!known->contains(grid.step)) known->emplace(grid.step, compute(grid));
    return known->at(grid.step);
  };
  return std::make_shared<const TimeDistribution>(std::move(distribution));
}

TimeDistributionPtr zero_time() {
  static const TimeDistributionPtr zero = std::make_shared<const TimeDistribution>(TimeDistribution{
      0, 1, [](Grid grid) { return masses_of({{{0, 1}}}, grid); }, [](double) { return Figure{0, true}; }});
  return zero;
}

TimeDistributionPtr time_distribution(const std::function<std::shared_ptr<const Pmf>()>& distribution, double scale) {
  if (scale == 0) return zero_time();
  return share({scale, 0, [distribution](Grid grid) { return masses_of(*distribution(), grid); },
                [distribution](double p) { return Figure{quantile(*distribution(), p), distribution()->exact}; }});
}

TimeDistributionPtr time_distribution(Pmf distribution) {
  const double mean = moment(distribution, 1);
  return time_distribution([kept = std::make_shared<const Pmf>(std::move(distribution))] { return kept; }, mean);
}

TimeDistributionPtr lazy_distribution(LogPmf distribution) {
  const double mean = distribution.mean();
  const auto make = [coarse = std::move(distribution), fine = std::make_shared<std::shared_ptr<const Pmf>>()] {
    return *fine ? *fine : *fine = std::make_shared<const Pmf>(coarse.pmf());
  };
  return time_distribution(make, mean);
}

Pmf as_pmf(const TimeDistribution& distribution) {
  if (!(distribution.scale > 0)) return {{{0, 1}}, false};
  std::vector<Atom> atoms;
  Grid grid{4 * distribution.scale / Grid::usual_size};
  double done = 0;
  size_t first = 0;
  for (int level = 0; level < 8 && done < 1 - 1e-8; ++level, grid.step *= 8, first = grid.size / 8) {
    const Masses masses = distribution.on_grid(grid);
    double below = 0;
    for (size_t i = 0; i < grid.size; ++i) {
      below += masses[i];
      if (i < first || below <= done) continue;
      atoms.push_back({static_cast<double>(i) * grid.step, below - done});
      done = below;
    }
  }
  return make_pmf(std::move(atoms), false);
}

TimeDistributionPtr sum(const TimeDistributionPtr& a, const TimeDistributionPtr& b) {
  if (!a || !b) return nullptr;
  if (a == zero_time() || b == zero_time()) return a == zero_time() ? b : a;
  return share({a->scale + b->scale, a->chance_of_zero * b->chance_of_zero,
                [a, b](Grid grid) { return multiply_series(a->on_grid(grid), b->on_grid(grid)); }});
}

TimeDistributionPtr mixture(const std::vector<std::pair<double, TimeDistributionPtr>>& parts) {
  double total = 0;
  for (const auto& [weight, part] : parts) {
    if (!part) return nullptr;
    total += weight;
  }
  if (!(total > 0)) return nullptr;
  if (std::ranges::all_of(parts, [&](const auto& part) { return part.second == parts.front().second; }))
    return parts.front().second;
  TimeDistribution distribution;
  for (const auto& [weight, part] : parts) {
    distribution.scale += weight / total * part->scale;
    distribution.chance_of_zero += weight / total * part->chance_of_zero;
  }
  distribution.on_grid = [parts, total](Grid grid) {
    Masses masses(grid.size);
    for (const auto& [weight, part] : parts) {
      const Masses each = part->on_grid(grid);
      for (size_t i = 0; i < grid.size; ++i) masses[i] += weight / total * each[i];
    }
    return masses;
  };
  return share(std::move(distribution));
}

TimeDistributionPtr erlang_mixture(double rate, std::vector<double> more_than) {
  if (more_than.empty() || more_than.front() <= 0) return zero_time();
  double stages = 0;
  for (const double chance : more_than) stages += chance;
  const auto tails = std::make_shared<const std::vector<double>>(std::move(more_than));
  const auto on_grid = [rate, tails](Grid grid) {
    Masses masses(grid.size);
    double before = 1;
    for (size_t i = 0; i < grid.size && before > 1e-12; ++i) {
      const double after = erlang_survival(*tails, rate * grid.step * (static_cast<double>(i) + 0.5));
      masses[i] = std::exchange(before, after) - after;
    }
    return masses;
  };
  const auto exact_quantile = [rate, tails, stages](double p) {
    if (tails->front() <= 1 - p) return Figure{0, true};
    const auto excess = [&](double done) {
      return std::log(std::max(1e-300, erlang_survival(*tails, done)) / (1 - p));
    };
    double high = std::max(1.0, stages);
    while (excess(high) > 0) high *= 2;
    return Figure{find_root(excess, 0, high) / rate, true};
  };
  return share({stages / rate, 1 - tails->front(), on_grid, exact_quantile});
}

// The wait is a geometric number of residual service times.
TimeDistributionPtr mg1_wait_distribution(double utilization,
                                          const std::function<std::shared_ptr<const Pmf>()>& service, double scale) {
  if (utilization == 0) return zero_time();
  return share({scale, 1 - utilization, [utilization, service](Grid grid) {
                  return geometric_sum(residual_masses(*service(), grid), utilization);
                }});
}

std::optional<Figure> percentile(const TimeDistribution& distribution, double share) {
  if (distribution.quantile) return distribution.quantile(share);
  if (share <= distribution.chance_of_zero) return Figure{0, true};
  if (!(distribution.scale > 0) || !std::isfinite(distribution.scale)) return std::nullopt;
  // Steps are powers of 4, so that distributions which build on each other ask for the same grids.
  Grid grid{std::pow(4, std::ceil(std::log2(4 * distribution.scale / Grid::usual_size) / 2))};
  constexpr size_t fewest_points = 200;
  for (int attempt = 0; attempt < 24; ++attempt) {
    const Masses masses = distribution.on_grid(grid);
    double below = 0;
    size_t index = 0;
    while (index + 2 < grid.size && below + masses[index] < share - 1e-10) below += masses[index++];
    if (index >= fewest_points && index + 2 < grid.size) {
      return Figure{grid.step * (static_cast<double>(index) - 0.5 + std::min(1.0, (share - below) / masses[index])),
                    false};
    }
    grid.step *= index < fewest_points ? 0.25 : 4;
  }
  return std::nullopt;
}

std::optional<Figure> chance_within(const TimeDistribution& distribution, double limit) {
  if (distribution.quantile) {
    Figure reached{0, true};
    double beyond = 1;
    for (int halving = 0; halving < 44; ++halving) {
      const double middle = (reached.value + beyond) / 2;
      const Figure time = distribution.quantile(middle);
      (time.value <= limit * (1 + 1e-11) ? reached.value : beyond) = middle;
      reached.exact = reached.exact && time.exact;
    }
    return Figure{beyond == 1 ? 1 : std::round(reached.value * 1e11) / 1e11, reached.exact};
  }
  if (!(distribution.scale > 0) || !std::isfinite(distribution.scale)) return std::nullopt;
  // The grid smears an atom over a few points. So the chance is read a little beyond the limit, and taken back to it
  // along the slope there.
  constexpr size_t smear = 4;
  constexpr size_t last = Grid::usual_size - (4 * smear);
  const Masses masses = distribution.on_grid({std::max(limit, 1e-9 * distribution.scale) / (last + 0.5)});
  const auto up_to = [&](size_t index) { return std::reduce(masses.data(), masses.data() + index + 1); };
  const double chance = std::max((2 * up_to(last + smear)) - up_to(last + (2 * smear)), up_to(last - smear));
  if (limit == 0 && std::abs(chance - distribution.chance_of_zero) < 1e-7)
    return Figure{distribution.chance_of_zero, true};
  return Figure{std::clamp(chance, 0.0, 1.0), false};
}

}  // namespace headway::math
