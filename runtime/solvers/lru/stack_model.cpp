#include "runtime/solvers/lru/stack_model.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace headway::solvers::lru {
namespace {

/// The paper's recurrence (3), over the sizes that are not negligible. `grows[k]` is its G(k + 1).
std::vector<double> by_recurrence(std::span<const double> grows, uint64_t window) {
  constexpr double negligible = 1e-30;
  std::vector<double> chances(grows.size());
  chances[0] = 1;
  size_t first = 0;
  size_t last = 0;
  for (uint64_t references = 1; references < window && first + 1 < grows.size(); ++references) {
    if (last + 1 < grows.size() && chances[last] > negligible) ++last;
    double grown = 0;
    for (size_t k = first; k <= last; ++k) {
      const double growing = k < last ? chances[k] * grows[k] : 0;
      chances[k] += grown - growing;
      grown = growing;
    }
    while (chances[first] < negligible) chances[first++] = 0;
  }
  return chances;
}

// The references needed to grow beyond k pages are a sum of k geometric numbers, whose transform is a product. So one
// pass over k at each point of a contour gives P(more than k pages) for all k at once (Abate and Whitt's lattice
// inversion). The terms alternate unless that sum is close to the window, and a smooth taper then removes them; if it
// is close, its own spread makes them die out.
std::vector<double> by_inversion(std::span<const double> grows, double window, size_t points) {
  const double steps = window - 1;
  constexpr double damping = 11;
  const bool complete = static_cast<double>(points) >= steps;
  std::vector<double> beyond(grows.size());
  for (size_t j = 0; j <= points; ++j) {
    const double angle = std::numbers::pi * static_cast<double>(j) / steps;
    // 1/z - 1, without cancellation.
    const double radial = std::expm1(damping / steps);
    const double w_real = (radial * std::cos(angle)) - (2 * std::pow(std::sin(angle / 2), 2));
    const double w_imag = -(1 + radial) * std::sin(angle);
    const double taper =
        complete ? 1 : std::erfc(((static_cast<double>(j) / static_cast<double>(points)) - 0.65) * 14) / 2;
    const double weight =
        (j % 2 == 0 ? 1 : -1) * (j == 0 || (complete && j == points) ? 1 : 2) * taper * std::exp(damping) / (2 * steps);
    // 1 / (1 - z) sums the probabilities up.
    const double size = (w_real * w_real) + (w_imag * w_imag);
    double real = 1 + (w_real / size);
    double imag = -w_imag / size;
    for (size_t k = 0; k + 1 < grows.size() && std::abs(real) + std::abs(imag) > 1e-25; ++k) {
      const double shifted = w_real + grows[k];
      const double factor = grows[k] / ((shifted * shifted) + (w_imag * w_imag));
      const double next_real = factor * ((real * shifted) + (imag * w_imag));
      imag = factor * ((imag * shifted) - (real * w_imag));
      real = next_real;
      beyond[k] += weight * real;
    }
  }
  std::vector<double> chances;
  double at_least = 1;
  for (const double more : beyond) {
    // Below this the inversion gives only its own rounding.
    const double next = more < 1e-9 ? 0 : std::min(at_least, more > 1 - 1e-9 ? 1 : more);
    chances.push_back(at_least - next);
    at_least = next;
  }
  return chances;
}

}  // namespace

std::vector<double> miss_ratios(std::span<const double> depths) {
  std::vector<double> deeper(depths.size() + 1);
  for (size_t k = depths.size(); k-- > 0;) deeper[k] = std::min(1.0, deeper[k + 1] + depths[k]);
  return deeper;
}

std::optional<double> fixed_miss_ratio(const graph::Cache& cache) {
  if (cache.hit_ratio) return 1 - *cache.hit_ratio;
  if (cache.depths.empty() || cache.policy != graph::Replacement::Lru || cache.ttl) return std::nullopt;
  return miss_ratios(cache.depths)[static_cast<size_t>(
      std::min(cache.capacity.value_or(0), static_cast<double>(cache.depths.size())))];
}

double headway_percentile(double miss_ratio, double share) {
  return std::max(0.0, std::ceil((std::log1p(-share) / std::log1p(-miss_ratio)) - 1e-9) - 1);
}

WorkingSet working_set(std::span<const double> depths, double window) {
  std::vector<double> grows = miss_ratios(depths);
  grows.erase(grows.begin());
  grows.resize(static_cast<size_t>(std::ranges::find(grows, 0) - grows.begin()) + 1);
  const auto pages = static_cast<double>(grows.size());
  constexpr double affordable = 1e8;
  if (window * std::min(pages, 12 * std::sqrt(std::min(window, pages))) <= affordable)
    return {by_recurrence(grows, static_cast<uint64_t>(window))};

  // The spread of the time to reach the size that the window typically ends at.
  double mean = 0;
  double variance = 0;
  for (size_t k = 0; k + 1 < grows.size() && mean < window; ++k) {
    mean += 1 / grows[k];
    variance += mean < window ? (1 - grows[k]) / (grows[k] * grows[k]) : 0;
  }
  const double wanted = std::min(window - 1, 200 + (8 * std::min(mean, window) / std::sqrt(std::max(variance, 1.0))));
  const double points = std::min(wanted, std::max(400.0, 4 * affordable / pages));
  return {by_inversion(grows, window, static_cast<size_t>(points)), points == wanted};
}

}  // namespace headway::solvers::lru
