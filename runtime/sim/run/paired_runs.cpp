#include "runtime/sim/run/paired_runs.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/base/limits.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/sim/measure/estimator.hpp"
#include "runtime/sim/run/ensemble.hpp"
#include "runtime/sim/run/horizon.hpp"
#include "runtime/sim/run/runs.hpp"

namespace headway::sim {
namespace {

/// A run of fixed length must be repeated whole, which is worth some more events if there would be no interval.
uint64_t pairs_for(const results::Simulated& earlier, uint64_t events) {
  if (earlier.steady_state) return earlier.replications > 1 ? earlier.replications : 8;
  const uint64_t each = std::max<uint64_t>(earlier.events / earlier.replications, 1);
  return std::max(earlier.replications, each <= 2 * events ? std::clamp<uint64_t>(events / each, 4, 64) : 1);
}

/// Of each replication, if it is one of `count` that are to take so many events in all.
double measured_time(const graph::Graph& graph, const results::Outlook& outlook, const results::Simulated& earlier,
                     double count, double events) {
  const double all = static_cast<double>(earlier.replications) * (earlier.warm_up + earlier.duration);
  const double affordable = (all * events / static_cast<double>(earlier.events) / count) - earlier.warm_up;
  const double needed = std::max(horizon_of(graph, outlook, earlier.metrics).measured / count, earlier.warm_up);
  const double time = std::max(affordable, std::min(needed, earlier.duration));
  return outlook.period ? *outlook.period * std::max(1.0, std::round(time / *outlook.period)) : time;
}

/// A replication's part in the difference of two ratios, by the delta method.
double deviation_in(stats::Ratio part, stats::Ratio all) {
  return (part.numerator - (all.value().value_or(0) * part.denominator)) / all.denominator;
}

}  // namespace

PairedRuns::PairedRuns(const Simulator& simulator, const results::Outlook& outlook, const Options& options,
                       Monitor& monitor, const results::Simulated& earlier, uint64_t events)
    : outlook_(outlook),
      options_(options),
      monitor_(monitor),
      is_random_(is_random(simulator.graph)),
      is_steady_(earlier.steady_state),
      has_intervals_(earlier.doubt.empty() || outlook.heavy_tail) {
  options_.replications = is_random_ ? pairs_for(earlier, events) : 1;
  if (options.requests) options_.requests = *options.requests / earlier.replications;
  if (is_steady_) {
    options_.warm_up = earlier.warm_up;
    options_.duration =
        earlier.warm_up + measured_time(simulator.graph, outlook, earlier, static_cast<double>(*options_.replications),
                                        static_cast<double>(events));
  }
  unchanged_ = run(simulator);
}

std::vector<PairedRuns::Activities> PairedRuns::run(const Simulator& simulator) const {
  const uint64_t count = options_.replications.value_or(1);
  return gather(options_.ranks, count, options_.threads, [&](size_t index) {
    Replication replication(simulator, options_.seed, index, limits::requests_in_flight / std::min<uint64_t>(count, 8),
                            monitor_);
    if (is_steady_ && is_random_) spread_users(replication, outlook_.users);
    start_fixed_length(replication, simulator.graph, options_);
    const double end = options_.duration.value_or(Goal().time);
    if (replication.advance({.time = end, .arrivals = options_.requests.value_or(UINT64_MAX)}) == Stop::Reached &&
        options_.requests) {
      replication.close();
      replication.advance({.time = end});
    }
    return replication.meter().read(Detail::Sums).workloads;
  });
}

results::Experiment PairedRuns::compare(graph::WorkloadId id, const std::vector<Activities>& changed) const {
  const size_t count = changed.size();
  Activity before;
  Activity after;
  for (size_t i = 0; i < count; ++i) {
    before.merge(unchanged_[i][id]);
    after.merge(changed[i][id]);
  }
  // The differences of the pairs are independent, and `least_width` is what their spread cannot show.
  const auto change = [&](results::MetricKey key, double from, double to, double least_width, auto difference) {
    std::vector<stats::Ratio> parts;
    for (size_t i = 0; i < count; ++i) parts.push_back(difference(unchanged_[i][id], changed[i][id]));
    const double by = to - from;
    results::Change result{from, {by}};
    if (!has_intervals_ || is_spoilt(key, outlook_) || std::ranges::count(parts, 0.0, &stats::Ratio::denominator) > 0)
      return result;
    const std::optional<double> upward = is_random_ ? half_width(parts, by) : 0;
    for (stats::Ratio& part : parts) part.numerator = -part.numerator;
    const std::optional<double> downward = is_random_ ? half_width(parts, -by) : 0;
    if (upward && downward)
      result.by.interval = {by - std::max(*downward, least_width), by + std::max(*upward, least_width)};
    return result;
  };
  const auto change_of_ratio = [&](results::MetricKey key, double least_width, auto ratio) {
    const double from = ratio(before).value().value_or(0);
    const double to = ratio(after).value().value_or(0);
    return change(key, from, to, least_width, [&](const Activity& a, const Activity& b) {
      const double deviation = deviation_in(ratio(b), ratio(after)) - deviation_in(ratio(a), ratio(before));
      return stats::Ratio{to - from + (static_cast<double>(count) * deviation), 1};
    });
  };
  const auto p99 = [](const Activity& each) { return each.response.percentile(0.99).value_or(stats::Percentile()); };
  const auto bucket = [&](const Activity& each) { return p99(each).bucket.high - p99(each).bucket.low; };

  using results::Quantity;
  using results::Statistic;
  const results::Subject subject{.workload = id};
  results::Experiment result{};
  // The clock's rounding is no change.
  result.mean =
      change_of_ratio({subject, Quantity::Response, Statistic::Mean}, 1e-7 * before.response.sum() / before.completed,
                      [](const Activity& each) { return stats::Ratio{each.response.sum(), each.completed}; });
  result.p99 = change({subject, Quantity::Response, Statistic::P99}, p99(before).value, p99(after).value,
                      std::max({bucket(before), bucket(after), 1e-7 * p99(before).value}),
                      [&](const Activity& a, const Activity& b) {
                        // As for any percentile, a replication needs a few values beyond it.
                        const bool enough = !is_random_ || std::min(a.completed, b.completed) >= 300;
                        return stats::Ratio{p99(b).value - p99(a).value, enough ? 1.0 : 0.0};
                      });
  if (before.lost + after.lost > 0) {
    // A difference of a few failures may be chance, even if the pairs agree on the rest.
    const double few = is_random_ ? 3 * outlook_.loss_clump / (before.lost + before.completed) : 0;
    result.failed = change_of_ratio({subject, Quantity::Failed}, few, [](const Activity& each) {
      return stats::Ratio{each.lost, each.lost + each.completed};
    });
  }
  return result;
}

std::map<graph::WorkloadId, results::Experiment> PairedRuns::compare(const Simulator& variant) const {
  const std::vector<Activities> changed = run(variant);
  std::map<graph::WorkloadId, results::Experiment> experiments;
  for (const graph::WorkloadId id : variant.graph.workloads.ids()) {
    const auto completes = [id](const Activities& each) { return each[id].completed > 0; };
    if (std::ranges::any_of(unchanged_, completes) && std::ranges::any_of(changed, completes))
      experiments[id] = compare(id, changed);
  }
  return experiments;
}

}  // namespace headway::sim
