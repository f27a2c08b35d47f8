#pragma once

#include <functional>
#include <vector>

#include "runtime/results/outlook.hpp"
#include "runtime/results/results.hpp"
#include "runtime/sim/measure/catalog.hpp"

namespace headway::sim {

enum class Intervals : uint8_t { Valid, NotValid };

/// Whether it counts events of which a run may see too few for the usual interval.
bool may_be_rare(const results::MetricKey& key, double value, bool can_lose);

/// Whether a heavy tail leaves the metric with no valid interval, however long the run.
bool is_spoilt(const results::MetricKey& key, const results::Outlook& outlook);

/// An interval is a claim, so it is given only where it is valid.
void withhold_intervals(results::Simulated& result, const std::string& reason,
                        const std::function<bool(const results::MetricKey&)>& which);

/// Turns samples into metrics. Values come from all the samples together, and intervals from how they differ, so the
/// samples must be replications, or batches long enough to be as good as independent.
class Estimator {
 public:
  using Parts = std::vector<std::pair<results::MetricKey, std::vector<stats::Ratio>>>;

  Estimator(const Simulator& simulator, const results::Outlook& outlook,
            MetricCatalog::Subjects subjects = MetricCatalog::Subjects::All);

  void add(const Sample& sample);
  /// Joins neighbouring samples into half as many.
  void merge_pairs();
  size_t sample_count() const { return sample_count_; }
  /// The metric's part in each sample.
  std::span<const stats::Ratio> parts(const results::MetricKey& key) const;
  /// The highest serial correlation among the workloads' response times and populations.
  double serial_correlation() const;

  /// Fills in the metrics, the visits and the duration.
  void report(Intervals intervals, results::Simulated& result) const;

 private:
  struct Reporter;

  const Simulator* simulator_;
  const results::Outlook* outlook_;
  std::shared_ptr<const MetricCatalog> catalog_;
  Sample pooled_;
  size_t sample_count_ = 0;
  Parts parts_;
  /// Each workload's response times in each sample, unless the samples are many.
  IdVector<graph::WorkloadId, std::vector<stats::Histogram>> responses_;
};

}  // namespace headway::sim
