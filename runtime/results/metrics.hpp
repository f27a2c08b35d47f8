// What the engines report. A metric is a typed key; its dotted name exists only for output.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "runtime/graph/graph.hpp"
#include "runtime/graph/quantities.hpp"
#include "runtime/stats/interval.hpp"

namespace headway::results {

using graph::name_of;
using graph::percentiles;
using graph::Quantity;
using graph::QuantitySpec;
using graph::share_of;
using graph::spec_of;
using graph::Statistic;

/// A workload, a device, a member of a group, one workload's share of either, or a part of either.
struct Subject {
  std::optional<graph::DeviceId> device{};
  std::optional<uint32_t> member{};
  std::optional<graph::WorkloadId> workload{};
  std::optional<graph::Part> part{};

  /// Orders as the fields do, and compares far faster.
  std::pair<uint64_t, uint64_t> rank() const {
    const auto row = [](auto id) { return id ? uint64_t{id->index} + 1 : 0; };
    const auto number = [](auto value) { return value ? static_cast<uint64_t>(*value) + 1 : 0; };
    return {(row(device) << 32U) | number(member), (row(workload) << 32U) | number(part)};
  }
  friend std::strong_ordering operator<=>(const Subject& a, const Subject& b) { return a.rank() <=> b.rank(); }
  friend bool operator==(const Subject& a, const Subject& b) { return a.rank() == b.rank(); }
};

struct MetricKey {
  Subject subject;
  Quantity quantity;
  Statistic statistic = Statistic::Value;

  friend std::strong_ordering operator<=>(const MetricKey&, const MetricKey&) = default;
};

struct Estimate {
  double value = 0;
  /// Analytic results only: theory gives this very value.
  bool exact = false;
  /// Simulated results only: at 95% confidence, where one is valid.
  std::optional<stats::Interval> interval{};
};

using Metrics = std::map<MetricKey, Estimate>;

/// A function or a distribution: a cache's miss ratio by capacity, the chance of each working set or sector queue, or a
/// workload's response time at each percentile.
struct Curve {
  Dimension x_dimension{};
  std::vector<std::pair<double, double>> points{};
  bool exact = false;

  static auto members(auto& self) { return std::tie(self.x_dimension, self.points, self.exact); }
};

using Curves = std::map<MetricKey, Curve>;

std::string name_of(const Subject& subject, const graph::Graph& graph);
std::string name_of(const MetricKey& key, const graph::Graph& graph);

std::optional<Estimate> find(const Metrics& metrics, const MetricKey& key);

/// Gives a device that has no servers but those of its parts the utilization of the busiest part.
void take_utilization_of_busiest_parts(const graph::Graph& graph, Metrics& metrics);

/// Everything that has device metrics: each device and member, by itself and for each workload that visits it.
/// Parts are not among them.
std::vector<Subject> device_subjects(const graph::Graph& graph);

}  // namespace headway::results
