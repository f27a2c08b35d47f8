#include <algorithm>

#include "runtime/base/hash.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/sim/measure/estimator.hpp"
#include "runtime/sim/run/gather.hpp"
#include "runtime/sim/run/runs.hpp"

namespace headway::sim {
namespace {

using results::Quantity;

results::Metrics means_of(const std::vector<results::Metrics>& runs, const graph::Graph& graph,
                          const results::Outlook& outlook, double time) {
  const bool can_lose = services_in(graph).failures;
  results::Metrics means;
  for (const auto& [key, first] : runs.front()) {
    std::vector<stats::Ratio> parts;
    // A share counts in proportion to the requests, as far as the throughput tells them.
    const bool is_rare = may_be_rare(key, first.value, can_lose);
    const bool is_within = key.statistic.kind == results::Statistic::Within;
    const double rate = find(runs.front(), {key.subject, Quantity::Throughput}).value_or(results::Estimate()).value;
    const double weight = is_rare || is_within ? std::max(1.0, rate * time) : 1;
    for (const results::Metrics& run : runs) {
      if (const auto estimate = find(run, key)) parts.push_back({weight * estimate->value, weight});
    }
    if (parts.size() < runs.size() || is_spoilt(key, outlook)) continue;
    const double mean = total(parts).value().value_or(0);
    const double width = half_width(parts, mean).value_or(0);
    const double unseen = outlook.unseen_part(key, time * static_cast<double>(runs.size()));
    const stats::Interval interval{std::max(0.0, mean - width), mean + std::hypot(width, unseen)};
    means[key] = {mean, false,
                  is_rare && mean <= 1 ? stats::with_rare_clumps(interval, parts, outlook.loss_clump) : interval};
    if (is_within) means[key].interval = stats::interval_of_share(parts, outlook.late_clump);
  }
  return means;
}

}  // namespace

void repeat_until_enough(const Simulator& simulator, const results::Outlook& outlook, const Options& options,
                         Monitor& monitor, results::Simulated& first) {
  constexpr uint64_t fewest = 4;
  // Every repetition's metrics are kept.
  const uint64_t most = std::min(options.event_cap / std::max<uint64_t>(first.events, 1),
                                 std::clamp<uint64_t>(2'000'000 / (first.metrics.size() + 1), fewest, 1024));
  std::vector<results::Metrics> runs{first.metrics};
  while (most >= fewest && runs.size() < most && !options.is_enough(first)) {
    const size_t done = runs.size();
    const auto repeat = [&](size_t i) {
      Options again = options;
      std::tie(again.seed, again.threads, again.ranks) = std::tuple(combine_hash(options.seed, done + i), 1U, nullptr);
      return run_fixed_length(simulator, outlook, again, monitor).metrics;
    };
    const size_t wanted = std::min(most, std::max<size_t>(16, 2 * done));
    std::ranges::move(gather(options.ranks, wanted - done, options.threads, repeat), std::back_inserter(runs));
    if (monitor.interrupted) return;
    first.repetitions = runs.size();
    first.repeated = means_of(runs, simulator.graph, outlook, first.duration * static_cast<double>(first.replications));
  }
}

}  // namespace headway::sim
