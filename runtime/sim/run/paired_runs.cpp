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

using Figure = double (*)(const Activity&);

double mean_of(const Activity& all) { return stats::Ratio{all.response.sum(), all.completed}.value().value_or(0); }
double failures_of(const Activity& all) { return stats::Ratio{all.lost, all.lost + all.completed}.value().value_or(0); }
stats::Percentile p99_of(const Activity& all) { return all.response.percentile(0.99).value_or(stats::Percentile()); }

/// One workload in each replication of a variant, and in all together.
struct Side {
  std::vector<const Activity*> each;
  Activity all;

  Side(const std::vector<IdVector<graph::WorkloadId, Activity>>& replications, graph::WorkloadId id) {
    for (const auto& replication : replications) all.merge(*each.emplace_back(&replication[id]));
  }
  double without(size_t replication, Figure figure) const {
    Activity rest = all;
    rest.subtract(*each[replication]);
    return figure(rest);
  }
};

/// Widens the change's interval to that which these independent values give their mean.
void cover(std::vector<stats::Ratio> parts, results::Estimate& change) {
  const double mean = total(parts).value().value_or(0);
  const double upward = half_width(parts, mean).value_or(0);
  for (stats::Ratio& part : parts) part.numerator = -part.numerator;
  const double downward = half_width(parts, -mean).value_or(0);
  const stats::Interval known = change.interval.value_or(stats::Interval{change.value, change.value});
  change.interval = {std::min(known.low, change.value - downward), std::max(known.high, change.value + upward)};
}

/// Its interval is the jackknife's, which leaves out one pair at a time. `least_width` is what that cannot show.
results::Change change_in(Figure figure, const Side& before, const Side& after, double least_width) {
  const double from = figure(before.all);
  double by = figure(after.all) - from;
  // The clock's rounding is no change.
  if (std::abs(by) < 1e-7 * from) by = 0;
  results::Change change{from, {by, false, stats::Interval{by - least_width, by + least_width}}};
  const auto others = static_cast<double>(before.each.size() - 1);
  std::vector<stats::Ratio> parts;
  for (size_t i = 0; others > 0 && i < before.each.size(); ++i)
    parts.push_back({others * (by - (after.without(i, figure) - before.without(i, figure))), 1});
  cover(parts, change.by);
  return change;
}

/// It is known no better than the histogram's buckets. Where times come in steps, only the pairs' own percentiles show
/// that it is near one.
results::Change change_in_p99(const Side& before, const Side& after) {
  const auto bucket = [](const Side& side) { return p99_of(side.all).bucket.high - p99_of(side.all).bucket.low; };
  results::Change change = change_in([](const Activity& all) { return p99_of(all).value; }, before, after,
                                     std::max(bucket(before), bucket(after)));
  std::vector<stats::Ratio> parts;
  for (size_t i = 0; i < before.each.size(); ++i) {
    if (std::min(before.each[i]->completed, after.each[i]->completed) >= 300)
      parts.push_back({p99_of(*after.each[i]).value - p99_of(*before.each[i]).value, 1});
  }
  if (parts.size() == before.each.size()) cover(parts, change.by);
  return change;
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
  const Side before(unchanged_, id);
  const Side after(changed, id);
  results::Experiment result{
      .device = {}, .mean = change_in(mean_of, before, after, 0), .p99 = change_in_p99(before, after)};
  if (before.all.lost + after.all.lost > 0) {
    // A difference of a few failures may be chance, even if the pairs agree on the rest.
    const double few = is_random_ ? 3 * outlook_.loss_clump / (before.all.lost + before.all.completed) : 0;
    result.failed = change_in(failures_of, before, after, few);
  }
  const auto withhold = [&](results::Change& change, results::Quantity quantity, results::Statistic statistic,
                            double least_requests) {
    const bool too_few = count() == 1 || std::min(before.all.completed, after.all.completed) < least_requests;
    if (!has_intervals_ || (is_random_ && too_few) || is_spoilt({{.workload = id}, quantity, statistic}, outlook_))
      change.by.interval.reset();
  };
  withhold(result.mean, results::Quantity::Response, results::Statistic::Mean, 30);
  withhold(result.p99, results::Quantity::Response, results::Statistic::P99, 2000);
  if (result.failed) withhold(*result.failed, results::Quantity::Failed, results::Statistic::Value, 30);
  return result;
}

std::map<graph::WorkloadId, results::Experiment> PairedRuns::compare(const Simulator& variant) const {
  const std::vector<Activities> changed = run(variant);
  std::map<graph::WorkloadId, results::Experiment> experiments;
  for (const graph::WorkloadId id : reported_workloads(variant.graph)) {
    const auto completes = [id](const Activities& each) { return each[id].completed > 0; };
    if (std::ranges::any_of(unchanged_, completes) && std::ranges::any_of(changed, completes))
      experiments[id] = compare(id, changed);
  }
  return experiments;
}

}  // namespace headway::sim
