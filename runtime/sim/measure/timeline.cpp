#include "runtime/sim/measure/timeline.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/results/own_metrics.hpp"

namespace headway::sim {
namespace {

using results::MetricKey;
using results::Quantity;
using results::Statistic;

/// The main metrics of whole workloads and devices, and all that the model names or declares.
bool is_in_series(const MetricKey& key, const graph::Graph& graph) {
  using enum Quantity;
  if (key.quantity == Quantity::Level)
    return key.statistic == Statistic::Mean && (!key.subject.member || graph.named_metrics.has(key));
  if (key.quantity == Own || graph.named_metrics.has(key)) return true;
  if (key.subject != key.subject.whole() && !key.subject.direction) return false;
  if (key.quantity == Response)
    return key.statistic == Statistic::Mean || (key.statistic == Statistic::P99 && !key.subject.device);
  constexpr std::array watched{Throughput, Population, Utilization, Failed, HitRatio,
                               Retries,    Fallbacks,  Abandoned,   Cold};
  return std::ranges::count(watched, key.quantity) > 0;
}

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
  if (const std::optional<Sample> before = std::exchange(before_, change)) change.subtract(*before);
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

// The replications are dealt out to a few groups, so that the memory does not grow with their number.
WindowedRun::WindowedRun(const Simulator& simulator)
    : simulator_(simulator), groups_(std::clamp<size_t>(1600 / (1 + simulator.image.accounts.size()), 4, 16)) {}

void WindowedRun::add(const std::vector<Sample>& windows) {
  std::vector<Sample>& group = groups_[replications_++ % groups_.size()];
  group.resize(std::max(group.size(), windows.size()));
  for (size_t i = 0; i < windows.size(); ++i) group[i].merge(windows[i]);
}

std::optional<results::TimeSeries> WindowedRun::series(std::span<const double> edges, const results::Outlook& outlook,
                                                       Intervals intervals) const {
  const size_t count = std::ranges::max(groups_, {}, &std::vector<Sample>::size).size();
  if (count == 0) return std::nullopt;
  const Estimator blank(simulator_, outlook, MetricCatalog::Subjects::Wholes);
  results::TimeSeries series{{edges.front()}, {}};
  for (size_t i = 0; i < count; ++i) {
    Estimator estimator = blank;
    for (const std::vector<Sample>& group : groups_) {
      if (i < group.size()) estimator.add(group[i]);
    }
    results::Simulated window;
    window.replications = replications_;
    estimator.report(intervals, window);
    // The last moments of a run would show only noise.
    if (i > 0 && i + 1 == count && window.duration < (edges[i] - edges[i - 1]) / 20) {
      for (auto& [key, values] : series.values) values.pop_back();
      break;
    }
    add_own_metrics(simulator_.graph, window);
    for (const auto& [key, estimate] : window.metrics) {
      if (is_in_series(key, simulator_.graph) && std::isfinite(estimate.value))
        series.values.try_emplace(key, count).first->second[i] = estimate;
    }
    const double reached = edges[i] + window.duration;
    const bool cut_short = i + 1 == count && reached < edges[i + 1] * (1 - 1e-9);
    series.edges.push_back(cut_short ? reached : edges[i + 1]);
  }
  return series;
}

}  // namespace headway::sim
