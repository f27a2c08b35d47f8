#include "runtime/sim/measure/sample.hpp"

#include <algorithm>

namespace headway::sim {

constexpr std::array activity_sums{
    &Activity::completed, &Activity::arrived, &Activity::lost,    &Activity::cancelled, &Activity::presence,
    &Activity::busy,      &Activity::work,    &Activity::retries, &Activity::fallbacks, &Activity::unlisted_fallbacks,
    &Activity::abandoned, &Activity::starts,  &Activity::cold,    &Activity::duty,      &Activity::overtime};

void Activity::merge(const Activity& other) {
  response.merge(other.response);
  wait.merge(other.wait);
  for (const auto sum : activity_sums) this->*sum += other.*sum;
}

void Activity::subtract(const Activity& earlier) {
  response.subtract(earlier.response);
  wait.subtract(earlier.wait);
  for (const auto sum : activity_sums) this->*sum -= earlier.*sum;
}

void Sample::merge(const Sample& other) {
  if (workloads.empty()) {
    *this = other;
    return;
  }
  duration += other.duration;
  for (const AccountId id : accounts.ids()) accounts[id].merge(other.accounts[id]);
  for (const graph::WorkloadId id : workloads.ids()) workloads[id].merge(other.workloads[id]);
  for (const CellId id : levels.ids())
    levels[id] = {levels[id].area + other.levels[id].area, std::max(levels[id].most, other.levels[id].most)};
  for (const graph::WorkloadId id : profiles.ids()) profiles[id].merge(other.profiles[id]);
  for (const auto& [subject, activity] : other.directions) directions[subject].merge(activity);
  for (const auto& [key, ratio] : other.ratios) ratios[key] += ratio;
  for (const auto& [key, histogram] : other.counts) counts[key].merge(histogram);
  for (const auto& [key, weights] : other.distributions) {
    for (const auto& [value, weight] : weights) distributions[key][value] += weight;
  }
}

void Sample::subtract(const Sample& earlier) {
  duration -= earlier.duration;
  for (const CellId id : levels.ids()) levels[id].area -= earlier.levels[id].area;
  for (const AccountId id : accounts.ids()) accounts[id].subtract(earlier.accounts[id]);
  for (const graph::WorkloadId id : workloads.ids()) workloads[id].subtract(earlier.workloads[id]);
  for (const auto& [subject, activity] : earlier.directions) directions[subject].subtract(activity);
}

}  // namespace headway::sim
