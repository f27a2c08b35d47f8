// What the engines report.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "runtime/graph/graph.hpp"
#include "runtime/graph/quantities.hpp"
#include "runtime/stats/interval.hpp"

namespace headway::results {

using graph::MetricKey;
using graph::name_of;
using graph::percentiles;
using graph::Quantity;
using graph::QuantitySpec;
using graph::Scale;
using graph::scale_of;
using graph::share_of;
using graph::spec_of;
using graph::Statistic;
using graph::Subject;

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

std::optional<Estimate> find(const Metrics& metrics, const MetricKey& key);

/// Gives a device that has no servers but those of its parts the utilization of the busiest part.
void take_utilization_of_busiest_parts(const graph::Graph& graph, Metrics& metrics);

/// Everything that has device metrics: each device and member, by itself and for each workload that visits it.
/// Parts are not among them.
std::vector<Subject> device_subjects(const graph::Graph& graph);

}  // namespace headway::results
