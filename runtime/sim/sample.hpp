// What one replication did over one stretch of time.
#pragma once

#include "runtime/sim/image.hpp"
#include "runtime/stats/histogram.hpp"

namespace headway::sim {

/// Of a workload as a whole, or of its visits to one station.
struct Activity {
  stats::Histogram response;
  stats::Histogram wait;
  double arrived = 0;
  /// Dropped visits, or failed requests.
  double lost = 0;
  /// The integrals over time of the number present, and of the number of servers in use.
  double presence = 0;
  double busy = 0;
  /// The service time brought.
  double work = 0;

  void merge(const Activity& other);
};

struct Sample {
  double duration = 0;
  IdVector<AccountId, Activity> accounts;
  IdVector<graph::WorkloadId, Activity> workloads;

  void merge(const Sample& other);
};

}  // namespace headway::sim
