#pragma once

#include "runtime/sim/measure/catalog.hpp"
#include "runtime/sim/measure/meter.hpp"

namespace headway::sim {

/// Measures for recent(), by the same rules as for the report.
class LookBack {
 public:
  LookBack(const Simulator& simulator, const Meter& meter) : simulator_(simulator), meter_(meter) {}

  /// The values of what this `every` route looks back on, since it last asked. One with no observation is 0.
  std::vector<double> over_last_period(graph::WorkloadId route);

 private:
  const Simulator& simulator_;
  const Meter& meter_;
  std::optional<MetricCatalog> catalog_;
  std::map<graph::WorkloadId, Sample> before_;
};

}  // namespace headway::sim
