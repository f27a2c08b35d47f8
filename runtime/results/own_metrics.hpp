// The values of a model's own metrics, which follow from those that an engine has given.
#pragma once

#include <span>

#include "runtime/results/results.hpp"

namespace headway::results {

/// From an estimate of each input. Its interval is all that theirs allow, which is wide enough however they are
/// correlated. Gives nothing if it is undefined, as 0 / 0 is.
std::optional<Estimate> combine(const graph::Graph& graph, const graph::OwnMetric& metric,
                                std::span<const Estimate> inputs);

/// Adds those for which the answer has every input, counting failures as a condition does. They may be infinite.
void add_own_metrics(const graph::Graph& graph, Answer& answer, std::span<const MetricKey> infinite = {});

/// Adds a note on each that failures have taken to an extreme.
void note_infinite_metrics(const graph::Graph& graph, Answer& answer);

}  // namespace headway::results
