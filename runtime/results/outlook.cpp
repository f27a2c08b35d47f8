#include "runtime/results/outlook.hpp"

#include <algorithm>
#include <numbers>

namespace headway::results {

// One over the spectral gap of the reflected motion. For M/M/1 it is 4 λ / (μ - λ)², which heavy traffic makes exact.
double QueueOutlook::relaxation_time(double at_load) const {
  if (at_load >= 1 && std::isinf(room)) return variance == 0 && at_load == 1 ? 0 : HUGE_VAL;
  if (variance == 0) return 0;
  const double drift = 1 - at_load;
  return 2 / ((drift * drift / variance) + (variance * std::pow(std::numbers::pi / room, 2)));
}

double QueueOutlook::filling_time() const {
  return load > 1 && std::isfinite(room) && room > 0 ? std::min(room / (load - 1), room * room / variance) : 0;
}

void RareParts::add(double rate, double part) {
  if (rate > 0 && part > 0) by_octave_[std::ilogb(rate)] += part;
}

void RareParts::add(const RareParts& other, double factor) {
  if (factor <= 0) return;
  for (const auto& [octave, part] : other.by_octave_) by_octave_[octave] += factor * part;
}

double RareParts::unseen_in(double time) const {
  double sum = 0;
  for (const auto& [octave, part] : by_octave_) {
    if (std::ldexp(time, octave) < 3) sum += part;
  }
  return sum;
}

bool Outlook::suggests_overload() const {
  return overload || std::ranges::any_of(
                         queues, [](const QueueOutlook& queue) { return queue.load >= 1 && std::isinf(queue.room); });
}

double Outlook::unseen_part(const MetricKey& key, double time) const {
  const auto parts = rare_parts.find(key);
  return parts == rare_parts.end() ? 0 : parts->second.unseen_in(time);
}

}  // namespace headway::results
