// Metrics in expressions become keys, and the graph learns which ones the model names.
#pragma once

#include "compiler/lower/context.hpp"

namespace headway::lower {

/// The key of a dotted name, or of a use of one of the model's own metrics. Nothing for any other term.
std::optional<graph::MetricKey> metric_named(Context& context, const check::Term& term);

/// An expression whose Input k is `metrics[k]`.
struct OfMetrics {
  graph::ExprId expr;
  std::vector<graph::MetricKey> metrics;
};
OfMetrics lower_with_metrics(Context& context, check::TermId term);

/// Adds them to the graph, whose devices and workloads must be complete.
void lower_own_metrics(Context& context);

}  // namespace headway::lower
