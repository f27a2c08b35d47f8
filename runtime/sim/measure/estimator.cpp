#include "runtime/sim/measure/estimator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/base/errors.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/sim/trace/shares.hpp"

namespace headway::sim {
namespace {

using results::MetricKey;
using results::Quantity;
using results::Statistic;
using Parts = Estimator::Parts;

/// Every sample lists the same metrics in the same order, which spares looking them up.
template <class All>
auto& next_of(All& parts, size_t& position, const MetricKey& key) {
  if (parts.at(position).first != key) throw InternalError("samples differ in their metrics");
  return parts[position++].second;
}

/// Keeps each metric's part in one sample.
struct Collector final : MetricSink {
  explicit Collector(Parts& collected) : parts(collected) {}
  Parts& parts;

  size_t position = 0;

  void ratio(const MetricKey& key, stats::Ratio part) override {
    if (position == parts.size()) parts.emplace_back(key, std::vector<stats::Ratio>()).second.reserve(8);
    next_of(parts, position, key).push_back(part);
  }
  void percentile(const MetricKey& key, const stats::Histogram& times, double share) override {
    // A sample with only a few values beyond the percentile says nothing about its spread.
    const bool enough = static_cast<double>(times.count()) * std::min(share, 1 - share) >= 3;
    const auto found = enough ? times.percentile(share) : std::nullopt;
    ratio(key, found ? stats::Ratio{found->value, 1} : stats::Ratio{});
  }
};

/// With eight points for each nine, as far as there are five values beyond.
results::Curve percentile_curve(const stats::Histogram& times) {
  results::Curve curve;
  for (int point = 1; point <= 40; ++point) {
    const double beyond = std::pow(10.0, -point / 8.0);
    const std::optional<stats::Percentile> time = times.percentile(1 - beyond);
    if (time && beyond * static_cast<double>(times.count()) >= 5) curve.points.emplace_back(1 - beyond, time->value);
  }
  return curve;
}

}  // namespace

/// Gives each metric its value in the pooled sample, and an interval from its parts.
struct Estimator::Reporter final : MetricSink {
  Reporter(const Estimator& source, Intervals validity, results::Answer& target)
      : estimator(source), intervals(validity), metrics(target.metrics), curves(target.curves) {}
  const Estimator& estimator;
  Intervals intervals;
  results::Metrics& metrics;
  results::Curves& curves;
  const results::Outlook& outlook = *estimator.outlook_;
  double time = estimator.pooled_.duration;
  /// The share of requests that would be held up by events which the run is too short to have seen.
  double disturbed = outlook.disturbed.unseen_in(time);
  bool can_lose = services_in(estimator.simulator_->graph).failures;
  size_t position = 0;

  void ratio(const MetricKey& key, stats::Ratio all) override {
    const std::vector<stats::Ratio>& each = next_of(estimator.parts_, position, key);
    const std::optional<double> value = all.value();
    if (!value) return;
    const bool is_share = scale_of(key).is_share && key.quantity != Quantity::Saturation;
    const double most = is_share ? 1 : std::numeric_limits<double>::infinity();
    results::Estimate& estimate = metrics[key] = {std::clamp(*value, 0.0, most)};
    if (intervals != Intervals::Valid) return;
    if (key.statistic.kind == Statistic::Within) {
      estimate.interval = stats::interval_of_share(each, outlook.late_clump);
      if (estimate.interval) estimate.interval->low *= 1 - std::min(1.0, disturbed);
      return;
    }
    const auto width = stats::half_width(each, *value);
    if (!width) return;
    const stats::Interval usual{std::max(0.0, estimate.value - *width),
                                std::min(most, estimate.value + std::hypot(*width, outlook.unseen_part(key, time)))};
    estimate.interval = usual;
    if (may_be_rare(key, *value, can_lose) || (key.quantity == Quantity::Cancelled && *value > 0))
      estimate.interval = stats::with_rare_clumps(usual, each, outlook.loss_clump);
    if (key.quantity == Quantity::MissRatio) estimate.interval = stats::with_rare_clumps(usual, each, 1);
  }

  void plain(const MetricKey& key, double value) override { metrics[key] = {value}; }

  /// How well the share of a workload's times above the value is known. Where long ones come in rare episodes, the
  /// samples' own percentiles differ too little to show that.
  double doubt_of_share(const MetricKey& key, double value) const {
    if (key.subject.device || key.subject.direction || !key.subject.workload) return 0;
    std::vector<stats::Ratio> above;
    for (const stats::Histogram& times : estimator.responses_[*key.subject.workload])
      above.push_back({static_cast<double>(times.count_above(value)), static_cast<double>(times.count())});
    return stats::half_width(above, total(above).value().value_or(0)).value_or(0);
  }

  /// Reports draw it, and counting failures as late takes the times at other shares than those asked for.
  bool needs_curve(const MetricKey& key) const {
    const graph::Graph& graph = estimator.simulator_->graph;
    return !key.subject.device ||
           (graph.named_metrics.has(key) && region_in(graph.devices[*key.subject.device]) != nullptr);
  }

  // Sectioning: the spread of the samples' percentiles around the pooled one.
  void percentile(const MetricKey& key, const stats::Histogram& times, double share) override {
    const std::vector<stats::Ratio>& each = next_of(estimator.parts_, position, key);
    const std::optional<stats::Percentile> found = times.percentile(share);
    if (!found) return;
    if (needs_curve(key) && !curves.contains({key.subject, key.quantity}))
      curves[{key.subject, key.quantity}] = percentile_curve(times);
    // Headways and working sets are whole numbers, and a small one has a bucket to itself.
    const bool whole = results::spec_of(key.quantity).dimension == dimensions::none;
    results::Estimate& estimate = metrics[key] = {whole ? std::floor(found->value) : found->value};

    const bool complete = std::ranges::all_of(each, [](stats::Ratio part) { return part.denominator > 0; });
    const auto width = intervals == Intervals::Valid && complete ? stats::half_width(each, found->value) : std::nullopt;
    if (!width) return;
    // Where times come in steps, every sample may agree on a step by a hair. The interval that independent values
    // would give then reaches the next one, and it also covers the width of the buckets.
    const double slack = std::max(1.96 * std::sqrt(share * (1 - share) / static_cast<double>(times.count())),
                                  doubt_of_share(key, found->value));
    if (disturbed > (1 - share) / 2) return;
    const double low = times.percentile(std::max(0.0, share - slack)).value_or(*found).bucket.low;
    const double high = times.percentile(std::min(1.0, share + slack + disturbed)).value_or(*found).bucket.high;
    estimate.interval = {std::clamp(found->value - *width, 0.0, low), std::max(found->value + *width, high)};
  }
};

bool may_be_rare(const MetricKey& key, double value, bool can_lose) {
  if (key.quantity == Quantity::Retries || key.quantity == Quantity::Fallbacks || key.quantity == Quantity::Cold)
    return value < 0.5;
  return can_lose &&
         (key.quantity == Quantity::Failed || key.quantity == Quantity::Dropped || key.quantity == Quantity::Abandoned);
}

bool is_spoilt(const MetricKey& key, const results::Outlook& outlook) {
  const bool is_mean_time = key.statistic == Statistic::Mean && spec_of(key.quantity).dimension == dimensions::time;
  return outlook.heavy_tail && (outlook.heavy_tail->spoils_all || is_mean_time ||
                                key.quantity == Quantity::Population || is_path_share(key.quantity));
}

void withhold_intervals(results::Simulated& result, const std::string& reason,
                        const std::function<bool(const MetricKey&)>& which) {
  result.converged = false;
  if (result.doubt.empty()) result.doubt = reason;
  for (auto& [key, estimate] : result.metrics) {
    if (which(key)) estimate.interval.reset();
  }
}

Estimator::Estimator(const Simulator& simulator, const results::Outlook& outlook, MetricCatalog::Subjects subjects)
    : simulator_(&simulator),
      outlook_(&outlook),
      catalog_(std::make_shared<MetricCatalog>(simulator, subjects)),
      responses_(simulator.graph.workloads.size()) {}

void Estimator::add(const Sample& sample) {
  Collector collector{parts_};
  catalog_->list(sample, collector);
  pooled_.merge(sample);
  ++sample_count_;
  constexpr size_t most_kept = 64;
  for (const graph::WorkloadId id : responses_.ids()) {
    responses_[id].push_back(sample.workloads[id].response);
    if (responses_[id].size() != sample_count_ || sample_count_ > most_kept) responses_[id].clear();
  }
}

void Estimator::merge_pairs() {
  sample_count_ = (sample_count_ + 1) / 2;
  for (auto& [key, each] : parts_) stats::merge_pairs(each);
  for (std::vector<stats::Histogram>& each : responses_) {
    std::vector<stats::Histogram> merged((each.size() + 1) / 2);
    for (size_t i = 0; i < each.size(); ++i) merged[i / 2].merge(each[i]);
    each = std::move(merged);
  }
}

std::span<const stats::Ratio> Estimator::parts(const MetricKey& key) const {
  return std::ranges::find(parts_, key, &Parts::value_type::first)->second;
}

double Estimator::serial_correlation() const {
  double highest = 0;
  for (const graph::WorkloadId id : reported_workloads(simulator_->graph)) {
    highest =
        std::max({highest, stats::serial_correlation(parts({{.workload = id}, Quantity::Response, Statistic::Mean})),
                  stats::serial_correlation(parts({{.workload = id}, Quantity::Population}))});
  }
  return highest;
}

void Estimator::report(Intervals intervals, results::Simulated& result) const {
  if (sample_count_ == 0) return;
  Reporter reporter{*this, intervals, result};
  catalog_->list(pooled_, reporter);
  for (const AccountId id : pooled_.accounts.ids()) {
    if (simulator_->image.accounts[id].counts_visits)
      result.visits += static_cast<uint64_t>(pooled_.accounts[id].completed);
  }
  for (const auto& [key, weights] : pooled_.distributions) {
    double total = 0;
    for (const auto& [value, weight] : weights) total += weight;
    for (const auto& [value, weight] : weights) result.curves[key].points.emplace_back(value, weight / total);
  }
  for (const graph::WorkloadId id : pooled_.workloads.ids()) {
    if (const Activity& whole = pooled_.workloads[id]; whole.unlisted_fallbacks > 0 && whole.arrived > 0)
      result.unlisted_fallbacks[id] = whole.unlisted_fallbacks / whole.arrived;
  }
  if (!pooled_.profiles.empty()) result.explanation = explanation_of(simulator_->graph, pooled_);
  results::take_utilization_of_busiest_parts(simulator_->graph, result.metrics);
  result.duration = pooled_.duration / static_cast<double>(result.replications);
  if (const auto& tail = outlook_->heavy_tail) {
    withhold_intervals(result, fmt::format("{} have so heavy a tail that averages do not converge", tail->place),
                       [&](const MetricKey& key) { return is_spoilt(key, *outlook_); });
  }
}

}  // namespace headway::sim
