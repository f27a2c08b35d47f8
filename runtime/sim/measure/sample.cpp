#include "runtime/sim/measure/sample.hpp"

namespace headway::sim {

void Activity::merge(const Activity& other) {
  response.merge(other.response);
  wait.merge(other.wait);
  completed += other.completed;
  arrived += other.arrived;
  lost += other.lost;
  cancelled += other.cancelled;
  presence += other.presence;
  busy += other.busy;
  work += other.work;
}

void Activity::subtract(const Activity& earlier) {
  response.subtract(earlier.response);
  wait.subtract(earlier.wait);
  completed -= earlier.completed;
  arrived -= earlier.arrived;
  lost -= earlier.lost;
  cancelled -= earlier.cancelled;
  presence -= earlier.presence;
  busy -= earlier.busy;
  work -= earlier.work;
}

void Sample::merge(const Sample& other) {
  if (workloads.empty()) {
    *this = other;
    return;
  }
  duration += other.duration;
  for (const AccountId id : accounts.ids()) accounts[id].merge(other.accounts[id]);
  for (const graph::WorkloadId id : workloads.ids()) workloads[id].merge(other.workloads[id]);
  for (const auto& [key, ratio] : other.ratios) ratios[key] += ratio;
  for (const auto& [key, histogram] : other.counts) counts[key].merge(histogram);
  for (const auto& [key, weights] : other.distributions) {
    for (const auto& [value, weight] : weights) distributions[key][value] += weight;
  }
}

}  // namespace headway::sim
