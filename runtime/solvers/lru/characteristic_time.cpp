#include "runtime/solvers/lru/characteristic_time.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/solvers/lru/policy_lists.hpp"
#include "runtime/solvers/methods.hpp"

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
  if (policy == Replacement::Fifo || policy == Replacement::Random)
    return {references / (1 + references), 1 / (1 + references)};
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

/// A stay lasts for the characteristic time and then for an exponential one, unless the ttl comes first. Under random
/// eviction it is all exponential.
Chances chances_with(double ttl, double rate, double time, Replacement policy) {
  if (rate == 0) return {0, 1};
  const double stay = std::min(1e200, ((1 / std::max(1e-200, chances_of(rate, 0, time, policy).miss)) - 1) / rate);
  const double least = std::min(ttl, policy == Replacement::Random ? 0 : time);
  const double more = stay - least;
  const double hits = rate * (least + (more > 0 ? -more * std::expm1((least - ttl) / more) : 0));
  return {hits / (1 + hits), 1 / (1 + hits)};
}

double total_rate(const Stream& stream) {
  double total = 0;
  for (const KeyClass& each : stream.classes) total += each.count * each.rate;
  return total;
}

/// The time that fills the cache; infinite if none does.
double characteristic_time(const Stream& stream, double capacity, const auto& chances) {
  const auto excess = [&](double log_time) {
    double entries = 0;
    for (const KeyClass& each : stream.classes) entries += each.count * chances(each.rate, std::exp(log_time)).present;
    return entries - capacity;
  };
  const double low = std::log(capacity / total_rate(stream)) - 2;
  double high = low + 4;
  while (excess(high) < -1e-9 * capacity && high < low + 200) high += 4;
  const bool holds_all = excess(high) <= 1e-9 * capacity && excess(high + 4) <= 1e-9 * capacity;
  return holds_all ? HUGE_VAL : std::exp(find_root(excess, low, high + 4));
}

/// That a stay with so many hits on average has a write. Their number is Poisson in a fixed time, and else geometric.
double chance_of_write(double hits, double writes, bool time_is_fixed) {
  return 1 - ((1 - writes) * (time_is_fixed ? std::exp(-hits * writes) : 1 / (1 + (hits * writes))));
}

}  // namespace

Hits hits_of(const Stream& stream, double capacity, const graph::Cache& cache) {
  const bool has_lines = !graph::has_one_line(cache.policy) && cache.policy != Replacement::Random;
  // With room for one entry, or for all, every policy is the same.
  const Replacement plain = has_lines ? Replacement::Fifo : cache.policy;
  const auto chances = [&](double rate, double time) {
    return cache.ttl ? chances_with(*cache.ttl, rate, time, plain) : chances_of(rate, stream.least_gap, time, plain);
  };
  const double total = total_rate(stream);
  const double time = capacity < 1 || total == 0 ? 0 : characteristic_time(stream, capacity, chances);
  std::vector<double> presence;
  if (has_lines && capacity >= 2 && time > 0 && std::isfinite(time)) {
    if (cache.ttl) throw Unsupported("it has no formula for a full cache with both a ttl and this policy");
    presence = presence_under(cache.policy, stream.classes, capacity);
  }
  const double gap = std::min(cache.ttl.value_or(HUGE_VAL), cache.policy == Replacement::Lru ? time : 0);
  Hits hits{{}, 0, {{}, std::max(stream.least_gap, std::isfinite(gap) ? gap : 0)}};
  const bool time_is_fixed = cache.policy == Replacement::Fifo || time > cache.ttl.value_or(HUGE_VAL);
  double written = 0;
  for (const auto& [count, rate, writes] : stream.classes) {
    double miss = cache.ttl ? 1 / (1 + (rate * *cache.ttl)) : 0;
    if (std::isfinite(time)) miss = time == 0 ? 1 : chances(rate, time).miss;
    if (!presence.empty()) miss = 1 - presence[hits.ratios.size()];
    hits.ratios.push_back(1 - miss);
    hits.misses.classes.push_back({count, rate * miss, writes});
    if (miss > 0) written += count * rate * miss * chance_of_write((1 / miss) - 1, writes, time_is_fixed);
  }
  hits.miss_ratio = total > 0 ? total_rate(hits.misses) / total : 1;
  hits.written = written > 0 ? written / total_rate(hits.misses) : 0;
  return hits;
}

double mean_working_set(const Stream& stream, double window) {
  const double total = total_rate(stream);
  double distinct = 0;
  for (const KeyClass& each : stream.classes)
    distinct -= each.count * std::expm1(window * std::log1p(-std::min(1.0, each.rate / total)));
  return distinct;
}

}  // namespace headway::solvers::lru
