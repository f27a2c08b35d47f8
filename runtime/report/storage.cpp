#include "runtime/report/storage.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/graph/queries.hpp"
#include "runtime/report/findings.hpp"

namespace headway::report {
namespace {

using results::MetricKey;
using results::Quantity;
using results::Statistic;

constexpr size_t points_shown = 7;

std::string describe_function(const results::Curve& curve) {
  std::string text;
  const size_t count = std::min(points_shown, curve.points.size());
  for (size_t i = 1; i <= count; ++i) {
    const auto [x, y] = curve.points[(i * curve.points.size() / count) - 1];
    text +=
        fmt::format("{}{} at {}", text.empty() ? "" : ", ", format_percent(y), format_quantity(x, curve.x_dimension));
  }
  return text;
}

/// Neighbouring values are joined until few enough groups are left.
std::string describe_distribution(const results::Curve& curve) {
  std::string text;
  double chance = 0;
  double first = 0;
  for (const auto& [value, share] : curve.points) {
    if (chance == 0) first = value;
    chance += share;
    const bool last = value == curve.points.back().first;
    if (chance < 0.8 / points_shown && !last) continue;
    const std::string to = last ? " or more" : " to " + format_number(value);
    text += fmt::format("{}{} for {}{}", text.empty() ? "" : ", ", format_percent(chance), format_number(first),
                        value == first ? "" : to);
    chance = 0;
  }
  return text;
}

}  // namespace

std::vector<MetricKey> headline_metrics(const results::Run& run, graph::DeviceId device) {
  const graph::DeviceFacts facts = facts_of(run.graph->devices[device]);
  const bool is_finite = std::ranges::any_of(run.graph->workloads, graph::has_finite_arrivals);
  std::vector<MetricKey> keys;
  std::vector<MetricKey> published;
  for (const auto [quantity, statistic] : facts.headlines) {
    if (quantity == Quantity::Misses && !is_finite) continue;
    if (quantity == Quantity::HitRatio && facts.rotates && best_value(run, {{device}, quantity}) < 1e-4) continue;
    (is_published_response(statistic) ? published : keys).push_back({{device}, quantity, statistic});
  }
  for (const graph::Part part : facts.parts) {
    const results::Subject subject{.device = device, .part = part};
    keys.push_back({subject, Quantity::Utilization});
    keys.push_back({subject, Quantity::Response, Statistic::Mean});
  }
  keys.insert(keys.end(), published.begin(), published.end());
  std::erase_if(keys, [&](const MetricKey& key) { return !best_estimate(run, key); });
  return keys;
}

std::vector<std::string> describe_curves(const results::Run& run, graph::DeviceId device) {
  std::vector<std::string> lines;
  for (const Quantity quantity : {Quantity::MissRatio, Quantity::WorkingSet, Quantity::SectorQueue}) {
    const MetricKey key{{device}, quantity};
    const results::Curve* analytic =
        run.analytic && run.analytic->curves.contains(key) ? &run.analytic->curves.at(key) : nullptr;
    const results::Curve* simulated =
        run.simulated && run.simulated->curves.contains(key) ? &run.simulated->curves.at(key) : nullptr;
    const bool by_theory = analytic != nullptr && (analytic->exact || simulated == nullptr);
    const results::Curve* curve = by_theory ? analytic : simulated;
    if (curve == nullptr || curve->points.empty()) continue;
    const std::string_view origin = by_theory ? (curve->exact ? "exact" : "approximate") : "simulated";
    const bool is_function = quantity == Quantity::MissRatio;
    lines.push_back(fmt::format("{}{} ({}): {}.", name_of(key, *run.graph), is_function ? " by capacity" : "", origin,
                                is_function ? describe_function(*curve) : describe_distribution(*curve)));
  }
  return lines;
}

}  // namespace headway::report
