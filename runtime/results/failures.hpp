// Failing must not look fast. The reported response times of a workload, a path or a component are those of its
// successful requests, so a system that fails its slow requests would seem quicker than one that serves them all.
#pragma once

#include "runtime/results/results.hpp"

namespace headway::results {

/// A smaller share of failures is what a formula gives for "none".
constexpr double negligible_failures = 1e-9;

/// The share of requests that a metric leaves out because they failed or were cancelled.
Estimate failures_behind(const Metrics& metrics, const MetricKey& key);

/// The metric, with failed requests counted as infinitely late.
std::optional<Estimate> counting_failures(const Metrics& metrics, const Curves& curves, const MetricKey& key);

/// Whether an expression of these metrics uses the subject's `failed` or `cancelled`, and so takes its times as they
/// are reported.
bool bounds_failures(const graph::Graph& graph, std::span<const MetricKey> used, const Subject& subject);

}  // namespace headway::results
