#include "runtime/sim/measure/timeline.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/sim/measure/catalog.hpp"

namespace headway::sim {
namespace {

using results::MetricKey;
using results::Quantity;
using results::Statistic;

/// Keeps the metrics of whole workloads and devices that are worth watching.
struct WindowSink final : MetricSink {
  results::TimeSeries series;

  void put(const MetricKey& key, std::optional<double> value) {
    const results::Subject& subject = key.subject;
    if (subject.member || subject.part || (subject.device && subject.workload)) return;
    series.values[key].push_back(value);
  }

  void ratio(const MetricKey& key, stats::Ratio part) override {
    using enum Quantity;
    constexpr std::array watched{Throughput, Population, Utilization, Response, Failed, HitRatio};
    // Differences of sums can leave a trace of rounding.
    part.numerator =
        std::clamp(part.numerator, 0.0, results::spec_of(key.quantity).is_share ? part.denominator : HUGE_VAL);
    if (std::ranges::count(watched, key.quantity) > 0) put(key, part.value());
  }
  void percentile(const MetricKey& key, const stats::Histogram& values, double share) override {
    if (key.subject.device || key.statistic != Statistic::P99) return;
    const std::optional<stats::Percentile> found = values.percentile(share);
    put(key, found ? std::optional(found->value) : std::nullopt);
  }
};

double round_length(double least) {
  for (const double seconds :
       {10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200, 10'800, 21'600, 43'200}) {
    if (least > 5 && least <= seconds) return seconds;
  }
  const double unit = least > 5 ? 86'400 : 1;
  const double decade = unit * std::pow(10, std::floor(std::log10(least / unit)));
  for (const double factor : {1, 2, 5}) {
    if (least <= factor * decade * (1 + 1e-9)) return factor * decade;
  }
  return 10 * decade;
}

}  // namespace

std::vector<double> window_edges(double start, double end) {
  constexpr double most_windows = 150;
  const double length = round_length((end - start) / most_windows);
  std::vector<double> edges{start};
  for (int i = 1; i <= most_windows && start + ((i + 1e-6) * length) < end; ++i) edges.push_back(start + (i * length));
  edges.push_back(end);
  return edges;
}

void Timeline::note() {
  if (window_ + 1 >= edges_.size()) return;
  Sample change = replication_.meter().read(Detail::Sums);
  if (const std::optional<Sample> before = std::exchange(before_, change)) {
    change.duration -= before->duration;
    for (const AccountId id : change.accounts.ids()) change.accounts[id].subtract(before->accounts[id]);
    for (const graph::WorkloadId id : change.workloads.ids()) change.workloads[id].subtract(before->workloads[id]);
  }
  windows.resize(window_ + 1);
  windows.back().merge(change);
}

Stop Timeline::advance(Goal goal) {
  for (; window_ + 2 < edges_.size() && edges_[window_ + 1] <= goal.time; ++window_) {
    const uint64_t issued = replication_.issued();
    const Stop stop = replication_.advance({goal.events, edges_[window_ + 1], goal.arrivals});
    goal.arrivals -= replication_.issued() - issued;
    if (stop != Stop::Reached || goal.arrivals == 0) return stop;
    note();
  }
  return replication_.advance(goal);
}

Sample Timeline::take_sample() {
  note();
  before_.reset();
  Sample sample = replication_.meter().read();
  replication_.meter().restart();
  return sample;
}

results::TimeSeries series_of(const Simulator& simulator, std::span<const double> edges,
                              const std::vector<Sample>& windows, uint64_t replications) {
  const MetricCatalog catalog(simulator);
  WindowSink sink;
  sink.series.edges = {edges.front()};
  for (size_t i = 0; i < windows.size(); ++i) {
    catalog.list(windows[i], sink);
    const double reached = edges[i] + (windows[i].duration / static_cast<double>(replications));
    const bool cut_short = i + 1 == windows.size() && reached < edges[i + 1] * (1 - 1e-9);
    sink.series.edges.push_back(cut_short ? reached : edges[i + 1]);
  }
  std::erase_if(sink.series.values, [](const auto& entry) {
    return std::ranges::none_of(entry.second, [](std::optional<double> value) { return value.has_value(); });
  });
  return std::move(sink.series);
}

}  // namespace headway::sim
