// What a run means, in plain sentences that any format can show.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "runtime/results/results.hpp"

namespace headway::report {

/// The value to go by: an exact one for the same question, or else the simulated one, or else an approximation. The
/// answer is null if neither engine has the metric.
const results::Answer* best_answer(const results::Run& run, const results::MetricKey& key);
std::optional<results::Estimate> best_estimate(const results::Run& run, const results::MetricKey& key);
/// 0 if neither engine has the metric.
double best_value(const results::Run& run, const results::MetricKey& key);

/// With its scenario, unless that is the base: "users in rush".
std::string name_in(const results::Run& run, const results::Subject& subject);

/// The share of its capacity that a device or member uses.
std::optional<double> load_of(const results::Run& run, const results::Subject& subject);

/// Names the busiest device and says how much more it can take.
std::optional<std::string> describe_bottleneck(const results::Run& run);

/// Those of the metrics on which the engines differ by more than the interval explains, the worst first. An
/// approximation must also be more than 5% off.
std::vector<std::string> describe_disagreements(const results::Run& run, const std::vector<results::MetricKey>& keys);

/// With its unit, or as a percentage.
std::string format_metric(double value, results::Scale scale);

}  // namespace headway::report
