// Failing must not look fast. A workload's reported response times are those of its successful requests, so a system
// that fails its slow requests would seem quicker than one that serves them all.
#pragma once

#include "runtime/results/results.hpp"

namespace headway::results {

/// A smaller share of failures is what a formula gives for "none".
constexpr double negligible_failures = 1e-9;

/// The share of requests that a metric leaves out because they failed. Only a workload's response leaves any out.
Estimate failures_behind(const Metrics& metrics, const MetricKey& key);

/// The metric, with failed requests counted as infinitely late.
std::optional<Estimate> counting_failures(const Metrics& metrics, const Curves& curves, const MetricKey& key);

}  // namespace headway::results
