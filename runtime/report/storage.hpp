// What a report shows of a storage device beyond its utilization and response time.
#pragma once

#include <string>
#include <vector>

#include "runtime/results/results.hpp"

namespace headway::report {

/// Those of its kind's main metrics that the run has.
std::vector<results::MetricKey> headline_metrics(const results::Run& run, graph::DeviceId device);

/// A line for each of its curves, with a few points.
std::vector<std::string> describe_curves(const results::Run& run, graph::DeviceId device);

}  // namespace headway::report
