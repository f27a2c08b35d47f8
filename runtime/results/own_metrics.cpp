#include "runtime/results/own_metrics.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/graph/intervals.hpp"
#include "runtime/results/failures.hpp"

namespace headway::results {
namespace {

/// Works out each metric once, and after those that it uses.
struct OwnValues {
  const graph::Graph& graph;
  const Answer& answer;
  std::span<const MetricKey> infinite;
  std::map<graph::OwnMetricId, std::optional<Estimate>> known{};

  std::optional<Estimate> input(const graph::OwnMetric& user, const MetricKey& key) {
    if (key.quantity == Quantity::Own) return of(graph.own_metrics[key.own.id]);
    if (std::ranges::count(infinite, key) > 0) return Estimate{HUGE_VAL, true};
    return bounds_failures(graph, user.inputs, key.subject) ? find(answer.metrics, key)
                                                            : counting_failures(answer.metrics, answer.curves, key);
  }

  std::optional<Estimate> of(const graph::OwnMetric& metric) {
    const auto [entry, is_new] = known.try_emplace(metric.key.own.id);
    if (!is_new) return entry->second;
    std::vector<Estimate> inputs;
    for (const MetricKey& key : metric.inputs) {
      const std::optional<Estimate> estimate = input(metric, key);
      if (!estimate) return std::nullopt;
      inputs.push_back(*estimate);
    }
    return entry->second = combine(graph, metric, inputs);
  }
};

}  // namespace

std::optional<Estimate> combine(const graph::Graph& graph, const graph::OwnMetric& metric,
                                std::span<const Estimate> inputs) {
  std::vector<stats::Interval> values;
  std::vector<stats::Interval> ranges;
  for (const Estimate& input : inputs) {
    values.push_back({input.value, input.value});
    if (input.interval || input.exact) ranges.push_back(input.interval.value_or(values.back()));
  }
  Estimate result{range_over(graph.exprs, metric.expr, values).low, std::ranges::all_of(inputs, &Estimate::exact)};
  if (std::isnan(result.value)) return std::nullopt;
  if (!result.exact && ranges.size() == inputs.size()) result.interval = range_over(graph.exprs, metric.expr, ranges);
  if (result.interval && (std::isnan(result.interval->low) || std::isnan(result.interval->high)))
    result.interval.reset();
  return result;
}

void add_own_metrics(const graph::Graph& graph, Answer& answer, std::span<const MetricKey> infinite) {
  if (answer.status != Status::Ok) return;
  OwnValues values{graph, answer, infinite};
  for (const graph::OwnMetric& metric : graph.own_metrics) {
    if (const std::optional<Estimate> estimate = values.of(metric)) answer.metrics[metric.key] = *estimate;
  }
}

void note_infinite_metrics(const graph::Graph& graph, Answer& answer) {
  const auto is_infinite = [](const std::optional<Estimate>& estimate) {
    return estimate && std::isinf(estimate->value);
  };
  for (const graph::OwnMetric& metric : graph.own_metrics) {
    const auto cause = std::ranges::find_if(metric.inputs, [&](const MetricKey& key) {
      return !bounds_failures(graph, metric.inputs, key.subject) && key.quantity != Quantity::Own &&
             is_infinite(counting_failures(answer.metrics, answer.curves, key));
    });
    if (cause == metric.inputs.end() || !answer.metrics.contains(metric.key)) continue;
    answer.notes.push_back(fmt::format(
        "In '{}', {} is infinite, because requests that fail count as infinitely late. within() gives the share that "
        "is on time.",
        metric.name, name_of(*cause, graph)));
  }
}

}  // namespace headway::results
