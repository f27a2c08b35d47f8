// From a metric's dotted name to its key.
#pragma once

#include <string>
#include <vector>

#include "runtime/results/metrics.hpp"

namespace headway::results {

/// What can end a name: "utilization", "response.p99" and so on.
std::vector<std::string> quantity_names();
/// A `p` and digits, whether or not there is such a percentile.
bool looks_like_percentile(std::string_view word);
/// Reads only the end of the name, so the key has no subject. A name that ends in `within` still lacks its time.
std::optional<MetricKey> parse_quantity(std::string_view name);
/// Gives nothing unless the graph has such a subject, and it can have such a quantity.
std::optional<MetricKey> parse_metric(std::string_view name, const graph::Graph& graph);
/// Whether an engine gives it only for a model that names it.
bool is_on_demand(const MetricKey& key, const graph::Graph& graph);
/// The model's own, and those of the workloads, the devices and their parts.
std::vector<std::string> metric_names(const graph::Graph& graph);

}  // namespace headway::results
