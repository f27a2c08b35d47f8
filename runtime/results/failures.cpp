#include "runtime/results/failures.hpp"

#include <algorithm>
#include <cmath>

namespace headway::results {
namespace {

/// The successful requests' response time at any share, interpolated in the logarithm of the tail.
double time_at(const Metrics& metrics, const Curves& curves, const MetricKey& key, double share) {
  const auto with = [&](Statistic statistic) { return MetricKey{key.subject, key.quantity, statistic}; };
  std::map<double, double> known;
  if (const auto curve = curves.find(with(Statistic::Value)); curve != curves.end())
    known.insert(curve->second.points.begin(), curve->second.points.end());
  const auto end = metrics.lower_bound(with(Statistic::Max));
  for (auto each = metrics.lower_bound(with(Statistic::Percentile)); each != end; ++each)
    known[each->first.statistic.argument] = each->second.value;
  const auto above = known.lower_bound(share);
  if (share > 1) return HUGE_VAL;
  if (above == known.end()) return find(metrics, with(Statistic::Max)).value_or(Estimate{HUGE_VAL}).value;
  if (above == known.begin()) return above->second;
  const auto below = std::prev(above);
  return std::lerp(below->second, above->second,
                   std::log((1 - share) / (1 - below->first)) / std::log((1 - above->first) / (1 - below->first)));
}

}  // namespace

Estimate failures_behind(const Metrics& metrics, const MetricKey& key) {
  const bool is_time_to_success = key.quantity == Quantity::Response || key.quantity == Quantity::Elapsed;
  if (!is_time_to_success || key.statistic.kind == Statistic::Within) return {};
  const std::optional<Estimate> failed = find(metrics, {key.subject, Quantity::Failed});
  const std::optional<Estimate> cancelled = find(metrics, {key.subject, Quantity::Cancelled});
  if (!failed || !cancelled) return failed.value_or(Estimate());
  // A path or a component has both, and `failed` is of those that were not cut short.
  const auto either = [](double first, double second) { return first + ((1 - first) * second); };
  Estimate both{either(cancelled->value, failed->value)};
  if (failed->interval && cancelled->interval) {
    both.interval = {either(cancelled->interval->low, failed->interval->low),
                     either(cancelled->interval->high, failed->interval->high)};
  }
  return both;
}

std::optional<Estimate> counting_failures(const Metrics& metrics, const Curves& curves, const MetricKey& key) {
  const std::optional<Estimate> time = find(metrics, key);
  const Estimate failed = failures_behind(metrics, key);
  const std::optional<double> share = share_of(key.statistic);
  const stats::Interval failures = failed.interval.value_or(stats::Interval{failed.value, failed.value});
  if ((share ? failures.high : failed.value) < negligible_failures) return time;
  const Estimate never{HUGE_VAL, failed.exact,
                       failed.interval ? std::optional(stats::Interval{HUGE_VAL, HUGE_VAL}) : std::nullopt};
  if (!share || failures.low > 1 - *share) return never;
  if (!time) return std::nullopt;
  const auto at = [&](double lost) { return time_at(metrics, curves, key, *share / (1 - std::clamp(lost, 0.0, 1.0))); };
  Estimate result{at(failed.value)};
  if (time->interval && failed.interval) {
    const auto scaled = [&](double lost, double end) {
      return time->value > 0 ? at(lost) * end / time->value : at(lost);
    };
    result.interval = {scaled(failures.low, time->interval->low), scaled(failures.high, time->interval->high)};
  }
  return result;
}

bool bounds_failures(const graph::Graph& graph, std::span<const MetricKey> used, const Subject& subject) {
  std::set<MetricKey> seen;
  for (std::vector<MetricKey> left(used.begin(), used.end()); !left.empty();) {
    const MetricKey key = left.back();
    left.pop_back();
    if ((key.quantity == Quantity::Failed || key.quantity == Quantity::Cancelled) && key.subject == subject)
      return true;
    if (key.quantity == Quantity::Own && seen.insert(key).second)
      std::ranges::copy(graph.own_metrics[key.own.id].inputs, std::back_inserter(left));
  }
  return false;
}

}  // namespace headway::results
