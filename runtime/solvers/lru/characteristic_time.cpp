#include "runtime/solvers/lru/characteristic_time.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/solvers/math.hpp"

namespace headway::solvers::lru {
namespace {

using graph::Replacement;

struct Chances {
  /// That a key is in the cache, and that a reference to it misses.
  double present;
  double miss;
};

Chances chances_of(double rate, double least_gap, double time, Replacement policy) {
  const double references = rate * time;
  if (policy == Replacement::Fifo) return {references / (1 + references), 1 / (1 + references)};
  if (policy == Replacement::Clock) {
    // An entry survives each turn of the hand in which it was referenced.
    const double miss = 1 / (1 + (references * std::exp(std::min(references, 600.0))));
    return {1 - miss, miss};
  }
  if (time <= least_gap) return {references, 1};
  const double free = std::max(1e-12, 1 - (rate * least_gap));
  const double exponent = -rate / free * (time - least_gap);
  return {1 - free - (free * std::expm1(exponent)), std::exp(exponent)};
}

double total_rate(const Stream& stream) {
  double total = 0;
  for (const auto& [count, rate] : stream.classes) total += count * rate;
  return total;
}

}  // namespace

Hits hits_of(const Stream& stream, double capacity, Replacement policy) {
  const double total = total_rate(stream);
  const auto excess = [&](double log_time) {
    double entries = 0;
    for (const auto& [count, rate] : stream.classes)
      entries += count * chances_of(rate, stream.least_gap, std::exp(log_time), policy).present;
    return entries - capacity;
  };
  if (capacity < 1 || total == 0) return {std::vector<double>(stream.classes.size()), 1, stream};
  const double low = std::log(capacity / total) - 2;
  double high = low + 4;
  while (excess(high) < -1e-9 * capacity && high < low + 200) high += 4;
  const bool holds_all = excess(high) <= 1e-9 * capacity && excess(high + 4) <= 1e-9 * capacity;
  const double time = holds_all ? 0 : std::exp(find_root(excess, low, high + 4));
  Hits hits{{}, 0, {{}, std::max(stream.least_gap, policy == Replacement::Lru ? time : 0)}};
  for (const auto& [count, rate] : stream.classes) {
    const double miss = holds_all ? 0 : chances_of(rate, stream.least_gap, time, policy).miss;
    hits.ratios.push_back(1 - miss);
    hits.misses.classes.push_back({count, rate * miss});
  }
  hits.miss_ratio = total_rate(hits.misses) / total;
  return hits;
}

double mean_working_set(const Stream& stream, double window) {
  const double total = total_rate(stream);
  double distinct = 0;
  for (const auto& [count, rate] : stream.classes)
    distinct -= count * std::expm1(window * std::log1p(-std::min(1.0, rate / total)));
  return distinct;
}

}  // namespace headway::solvers::lru
