#include "runtime/sim/estimator.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"

namespace headway::sim {
namespace {

using results::MetricKey;
using results::Quantity;
using results::Statistic;
using Parts = std::map<MetricKey, std::vector<stats::Ratio>>;

/// Keeps each metric's part in one sample.
struct Collector {
  Parts& parts;

  void ratio(const MetricKey& key, stats::Ratio part) const { parts[key].push_back(part); }
  void plain(const MetricKey& /*key*/, double /*value*/) const {}
  void percentile(const MetricKey& key, const stats::Histogram& times, double share) const {
    // A sample with only a few values beyond the percentile says nothing about its spread.
    const bool enough = static_cast<double>(times.count()) * (1 - share) >= 3;
    const auto found = enough ? times.percentile(share) : std::nullopt;
    parts[key].push_back(found ? stats::Ratio{found->value, 1} : stats::Ratio{});
  }
};

/// Gives each metric its value in the pooled sample, and an interval from its parts.
struct Reporter {
  const Parts& parts;
  Intervals intervals;
  bool can_lose;
  results::Metrics& metrics;

  void ratio(const MetricKey& key, stats::Ratio all) const {
    const std::optional<double> value = all.value();
    if (!value) return;
    const bool is_share = results::spec_of(key.quantity).is_share && key.quantity != Quantity::Saturation;
    const double most = is_share ? 1 : std::numeric_limits<double>::infinity();
    results::Estimate& estimate = metrics[key] = {std::clamp(*value, 0.0, most)};
    const auto width = intervals == Intervals::Valid ? stats::half_width(parts.at(key), *value) : std::nullopt;
    if (!width) return;
    estimate.interval = {std::max(0.0, estimate.value - *width), std::min(most, estimate.value + *width)};
    // Seeing no loss does not rule it out. The rule of three bounds its chance.
    const bool is_loss = key.quantity == Quantity::Failed || key.quantity == Quantity::Dropped;
    if (is_loss && can_lose && *value == 0) estimate.interval = {0, std::min(1.0, 3 / all.denominator)};
  }

  void plain(const MetricKey& key, double value) const { metrics[key] = {value}; }

  // Sectioning: the spread of the samples' percentiles around the pooled one.
  void percentile(const MetricKey& key, const stats::Histogram& times, double share) const {
    const std::optional<stats::Percentile> found = times.percentile(share);
    if (!found) return;
    results::Estimate& estimate = metrics[key] = {found->value};
    const std::vector<stats::Ratio>& each = parts.at(key);
    const bool complete = std::ranges::all_of(each, [](stats::Ratio part) { return part.denominator > 0; });
    const auto width = intervals == Intervals::Valid && complete ? stats::half_width(each, found->value) : std::nullopt;
    if (!width) return;
    // Where times come in steps, every sample may agree on a step by a hair. The interval that independent values
    // would give then reaches the next one, and it also covers the width of the buckets.
    const double slack = 1.96 * std::sqrt(share * (1 - share) / static_cast<double>(times.count()));
    const double low = times.percentile(share - slack).value_or(*found).bucket.low;
    const double high = times.percentile(std::min(1.0, share + slack)).value_or(*found).bucket.high;
    estimate.interval = {std::clamp(found->value - *width, 0.0, low), std::max(found->value + *width, high)};
  }
};

template <class Visitor>
void visit_times(Visitor& visitor, const results::Subject& subject, Quantity quantity, const stats::Histogram& times) {
  visitor.ratio({subject, quantity, Statistic::Mean}, {times.sum(), static_cast<double>(times.count())});
  for (const auto [statistic, share] : results::percentiles)
    visitor.percentile({subject, quantity, statistic}, times, share);
  if (times.count() > 0) visitor.plain({subject, quantity, Statistic::Max}, times.max());
}

template <class Visitor>
void visit_common(Visitor& visitor, const results::Subject& subject, const Activity& activity, double duration) {
  visitor.ratio({subject, Quantity::Throughput}, {static_cast<double>(activity.response.count()), duration});
  visitor.ratio({subject, Quantity::Population}, {activity.presence, duration});
  visit_times(visitor, subject, Quantity::Response, activity.response);
}

bool can_drop(const graph::Device& device) {
  const auto* queue = std::get_if<graph::Queue>(&device.kind);
  return queue != nullptr && queue->capacity;
}

}  // namespace

Estimator::Estimator(const Simulator& simulator) : simulator_(simulator) {
  std::map<results::Subject, std::vector<AccountId>> accounts;
  for (const AccountId id : simulator.image.accounts.ids()) {
    const auto [device, member, workload] = simulator.image.accounts[id];
    for (const results::Subject& subject :
         {results::Subject{device}, {device, member}, {device, {}, workload}, {device, member, workload}}) {
      accounts[subject].push_back(id);
    }
  }
  for (const results::Subject& subject : results::device_subjects(simulator.graph))
    scopes_.push_back({subject, accounts[subject]});
}

template <class Visitor>
void Estimator::for_each_metric(const Sample& sample, Visitor& visitor) const {
  for (const graph::WorkloadId id : sample.workloads.ids()) {
    const Activity& activity = sample.workloads[id];
    const results::Subject subject{.workload = id};
    const auto completed = static_cast<double>(activity.response.count());
    visit_common(visitor, subject, activity, sample.duration);
    visitor.ratio({subject, Quantity::Failed}, {activity.lost, activity.lost + completed});
    visitor.plain({subject, Quantity::Arrived}, activity.arrived);
    visitor.plain({subject, Quantity::Completed}, completed);
  }
  for (const auto& [subject, accounts] : scopes_) {
    Activity merged;
    for (size_t i = 0; accounts.size() > 1 && i < accounts.size(); ++i) merged.merge(sample.accounts[accounts[i]]);
    const Activity& activity = accounts.size() == 1 ? sample.accounts[accounts.front()] : merged;
    visit_common(visitor, subject, activity, sample.duration);
    visit_times(visitor, subject, Quantity::Wait, activity.wait);
    visitor.ratio({subject, Quantity::Dropped}, {activity.lost, activity.arrived});
    const graph::Device& device = simulator_.graph.devices[subject.device.value_or(graph::DeviceId())];
    const auto* queue = std::get_if<graph::Queue>(&device.kind);
    if (queue == nullptr) continue;
    const double available = sample.duration * (subject.member ? 1 : device.members);
    visitor.ratio({subject, Quantity::Utilization}, {activity.busy, available * queue->servers});
    if (!queue->speedup.empty())
      visitor.ratio({subject, Quantity::Saturation}, {activity.work, available * saturated_speed(*queue)});
  }
}

void Estimator::add(const Sample& sample) {
  Collector collector{parts_};
  for_each_metric(sample, collector);
  pooled_.merge(sample);
  ++sample_count_;
}

void Estimator::merge_pairs() {
  sample_count_ = (sample_count_ + 1) / 2;
  for (auto& [key, each] : parts_) {
    std::vector<stats::Ratio> merged(sample_count_);
    for (size_t i = 0; i < each.size(); ++i) merged[i / 2] += each[i];
    each = std::move(merged);
  }
}

std::span<const stats::Ratio> Estimator::parts(const MetricKey& key) const { return parts_.at(key); }

double Estimator::serial_correlation() const {
  double highest = 0;
  for (const graph::WorkloadId id : simulator_.graph.workloads.ids()) {
    highest =
        std::max({highest, stats::serial_correlation(parts({{.workload = id}, Quantity::Response, Statistic::Mean})),
                  stats::serial_correlation(parts({{.workload = id}, Quantity::Population}))});
  }
  return highest;
}

void Estimator::report(Intervals intervals, results::Simulated& result) const {
  if (sample_count_ == 0) return;
  Reporter reporter{parts_, intervals, std::ranges::any_of(simulator_.graph.devices, can_drop), result.metrics};
  for_each_metric(pooled_, reporter);
  for (const AccountId id : pooled_.accounts.ids()) {
    const graph::Device& device = simulator_.graph.devices[simulator_.image.accounts[id].device];
    if (!std::holds_alternative<graph::Delay>(device.kind)) result.visits += pooled_.accounts[id].response.count();
  }
  result.duration = pooled_.duration / static_cast<double>(result.replications);
}

}  // namespace headway::sim
