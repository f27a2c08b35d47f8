// From the profiles of a traced run to its shares and its explanation.
#pragma once

#include "runtime/results/results.hpp"
#include "runtime/sim/measure/sample.hpp"

namespace headway::sim {

class MetricSink;

/// Lists nothing unless the sample has profiles. The pauses are no subjects, so they are listed as members of their
/// workload, and get their intervals like all else, until take_pauses() removes them.
void list_shares(const graph::Graph& graph, const Sample& sample, MetricSink& sink);
/// All but the pauses.
results::Explanation explanation_of(const graph::Graph& graph, const Sample& sample);
/// Moves them from the metrics to the explanation.
void take_pauses(results::Simulated& result);

}  // namespace headway::sim
