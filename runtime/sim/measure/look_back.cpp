#include "runtime/sim/measure/look_back.hpp"

#include <cmath>

namespace headway::sim {
namespace {

/// A difference of long sums has lost digits, and a controller that rounds up must not see 60% as 60.0000000001%.
double without_noise(double value) {
  constexpr double digits = 9;
  if (!std::isfinite(value) || std::abs(value) < 1e-12) return 0;
  const double scale = std::pow(10.0, digits - std::ceil(std::log10(std::abs(value))));
  return std::round(value * scale) / scale;
}

class Picker final : public MetricSink {
 public:
  explicit Picker(const std::vector<results::MetricKey>& keys) {
    for (const results::MetricKey& key : keys) values[key] = 0;
  }

  void ratio(const results::MetricKey& key, stats::Ratio part) override { plain(key, part.value().value_or(0)); }
  void plain(const results::MetricKey& key, double value) override {
    if (const auto wanted = values.find(key); wanted != values.end()) wanted->second = without_noise(value);
  }
  void percentile(const results::MetricKey& key, const stats::Histogram& times, double share) override {
    if (const auto found = values.contains(key) ? times.percentile(share) : std::nullopt) plain(key, found->value);
  }

  std::map<results::MetricKey, double> values;
};

}  // namespace

std::vector<double> LookBack::over_last_period(graph::WorkloadId route) {
  if (!catalog_) catalog_.emplace(simulator_, MetricCatalog::Subjects::Wholes);
  Sample period = meter_.read_all();
  const auto [before, is_first] = before_.try_emplace(route);
  const Sample earlier = std::exchange(before->second, period);
  if (!is_first) period.subtract(earlier);
  const auto& keys = std::get<graph::Periodic>(simulator_.graph.workloads[route].source).looks_back;
  Picker picker(keys);
  catalog_->list(period, picker);
  std::vector<double> values;
  values.reserve(keys.size());
  for (const results::MetricKey& key : keys) values.push_back(picker.values[key]);
  return values;
}

}  // namespace headway::sim
