#include "runtime/stats/warm_up.hpp"

#include <cmath>
#include <limits>
#include <vector>

namespace headway::stats {

bool has_settled(std::span<const Ratio> windows) {
  std::vector<double> series;
  for (const Ratio window : windows) {
    if (const auto value = window.value()) series.push_back(*value);
  }
  // The last few points always look steady, so the cut must leave more than those.
  constexpr size_t shortest_rest = 8;
  if (series.size() < 3 * shortest_rest) return false;
  size_t best_cut = 0;
  double best_error = std::numeric_limits<double>::infinity();
  for (size_t cut = 0; cut + shortest_rest <= series.size(); ++cut) {
    const auto count = static_cast<double>(series.size() - cut);
    double mean = 0;
    for (size_t i = cut; i < series.size(); ++i) mean += series[i] / count;
    double squares = 0;
    for (size_t i = cut; i < series.size(); ++i) squares += std::pow(series[i] - mean, 2);
    const double error = squares / (count * count);
    if (error < best_error) {
      best_cut = cut;
      best_error = error;
    }
    // With nothing random, all that is left to improve is rounding.
    if (std::sqrt(squares / count) <= 1e-7 * std::abs(mean)) break;
  }
  return 2 * best_cut <= series.size();
}

}  // namespace headway::stats
