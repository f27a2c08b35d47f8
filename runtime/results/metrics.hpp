// What the engines report. A metric is a typed key; its dotted name exists only for output.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>

#include "runtime/graph/graph.hpp"
#include "runtime/stats/interval.hpp"

namespace headway::results {

/// A workload, a device, a member of a group, one workload's share of either, or a part of either.
struct Subject {
  std::optional<graph::DeviceId> device{};
  std::optional<uint32_t> member{};
  std::optional<graph::WorkloadId> workload{};
  std::optional<graph::Part> part{};

  /// Orders as the fields do, and compares far faster.
  uint64_t rank() const {
    const auto field = [](bool present, uint64_t value, unsigned shift) { return (present ? value + 1 : 0) << shift; };
    return field(device.has_value(), device.value_or(graph::DeviceId()).index, 46) |
           field(member.has_value(), member.value_or(0), 28) |
           field(workload.has_value(), workload.value_or(graph::WorkloadId()).index, 4) |
           field(part.has_value(), static_cast<uint64_t>(part.value_or(graph::Part())), 0);
  }
  friend std::strong_ordering operator<=>(const Subject& a, const Subject& b) { return a.rank() <=> b.rank(); }
  friend bool operator==(const Subject& a, const Subject& b) { return a.rank() == b.rank(); }
};

enum class Quantity : uint8_t {
  Throughput,
  Utilization,
  Saturation,
  Population,
  Response,
  Wait,
  Failed,
  Dropped,
  Arrived,
  Completed,
  Service,
  SectorQueue,
  SectorEmpty,
  SectorIdle,
  MissRatio,
  HitRatio,
  Misses,
  Headway,
  WorkingSet,
  Cancelled,
  Overloaded
};

enum class Statistic : uint8_t {
  Value,
  Mean,
  Sd,
  P1,
  P50,
  P90,
  P95,
  P99,
  P999,
  Max,
  // Published formulas, each under its own name.
  Poisson,
  Diffusion,
  Empirical,
  ClosedForm,
  UpperBound,
  Independent,
};

struct PercentileSpec {
  Statistic statistic;
  double share;
};
constexpr std::array<PercentileSpec, 5> percentiles{{{Statistic::P50, 0.5},
                                                     {Statistic::P90, 0.9},
                                                     {Statistic::P95, 0.95},
                                                     {Statistic::P99, 0.99},
                                                     {Statistic::P999, 0.999}}};

/// Of the values that are at or below a percentile; nothing for other statistics.
std::optional<double> share_of(Statistic statistic);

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

struct QuantitySpec {
  Quantity quantity;
  std::string_view name;
  Dimension dimension;
  /// It lies between 0 and 1, and people read it as a percentage.
  bool is_share = false;
};

const QuantitySpec& spec_of(Quantity quantity);
std::string_view name_of(Statistic statistic);
std::string name_of(const Subject& subject, const graph::Graph& graph);
std::string name_of(const MetricKey& key, const graph::Graph& graph);

std::optional<Estimate> find(const Metrics& metrics, const MetricKey& key);

/// A unix_io device is as busy as the busiest of its parts.
void take_utilization_of_busiest_parts(const graph::Graph& graph, Metrics& metrics);

/// Everything that has device metrics: each device and member, by itself and for each workload that visits it.
/// Parts are not among them.
std::vector<Subject> device_subjects(const graph::Graph& graph);

}  // namespace headway::results
