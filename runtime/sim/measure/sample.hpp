// What one replication did over one stretch of time.
#pragma once

#include "runtime/results/metrics.hpp"
#include "runtime/sim/image.hpp"
#include "runtime/sim/trace/profile.hpp"
#include "runtime/stats/histogram.hpp"

namespace headway::sim {

/// Of a workload as a whole, or of its visits to one station.
struct Activity {
  /// Where only sums are kept, these have no buckets.
  stats::Histogram response;
  stats::Histogram wait;
  double completed = 0;
  /// At a cache, the references.
  double arrived = 0;
  /// Dropped visits, failed requests or misses.
  double lost = 0;
  double cancelled = 0;
  /// The integrals over time of the number present, and of the number of servers in use.
  double presence = 0;
  double busy = 0;
  /// The service time brought.
  double work = 0;
  double retries = 0;
  double fallbacks = 0;
  /// Of a workload: those in named paths that are not measured.
  double unlisted_fallbacks = 0;
  double abandoned = 0;
  /// A batcher's batches, whose members are its work; or those who got the tokens of a pool, of whom some were cold.
  double starts = 0;
  double cold = 0;
  /// Where it changes: the servers' time on duty, and the busy time while their member was inactive.
  double duty = 0;
  double overtime = 0;

  void merge(const Activity& other);
  /// Leaves what has happened since an earlier reading.
  void subtract(const Activity& earlier);
  static auto members(auto& self) {
    auto& [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q] = self;
    return std::tie(a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q);
  }
};

/// Of one member of a state.
struct StateHistory {
  /// The integral of its value over time.
  double area = 0;
  double most = 0;
};

struct Sample {
  double duration = 0;
  IdVector<AccountId, Activity> accounts;
  IdVector<graph::WorkloadId, Activity> workloads;
  /// The reads and the writes of those that do both.
  std::map<results::Subject, Activity> directions;
  // What storage devices measure of their own: averages, whole numbers, and the weight of each value of a distribution.
  std::map<results::MetricKey, stats::Ratio> ratios;
  std::map<results::MetricKey, stats::Histogram> counts;
  std::map<results::MetricKey, std::map<double, double>> distributions;
  IdVector<CellId, StateHistory> levels;
  /// Empty unless the run is traced.
  IdVector<graph::WorkloadId, Profile> profiles;

  void merge(const Sample& other);
  /// Leaves what has happened since an earlier reading, except in storage devices' own measures.
  void subtract(const Sample& earlier);
  static auto members(auto& self) {
    auto& [a, b, c, d, e, f, g, h, i] = self;
    return std::tie(a, b, c, d, e, f, g, h, i);
  }
};

}  // namespace headway::sim
