#include "runtime/graph/metric_keys.hpp"

#include <fmt/core.h>

#include "runtime/graph/queries.hpp"

namespace headway::graph {

Scale scale_of(const MetricKey& key) {
  if (key.quantity == Quantity::Own || key.quantity == Quantity::Level) return key.own.scale;
  if (key.statistic.kind == Statistic::Within) return {dimensions::none, true};
  const QuantitySpec& spec = spec_of(key.quantity);
  return {spec.dimension, spec.is_share};
}

bool NamedMetrics::has(const Subject& subject) const {
  const auto first = keys_.lower_bound({subject, Quantity{}});
  return first != keys_.end() && first->subject == subject;
}

std::vector<Statistic> NamedMetrics::statistics(const Subject& subject, Quantity quantity, Statistic::Kind kind) const {
  std::vector<Statistic> found;
  const auto end = keys_.upper_bound({subject, quantity, {kind, HUGE_VAL}});
  for (auto key = keys_.lower_bound({subject, quantity, kind}); key != end; ++key) found.push_back(key->statistic);
  return found;
}

std::vector<Statistic> NamedMetrics::percentiles(const Subject& subject, Quantity quantity) const {
  std::vector<Statistic> found = statistics(subject, quantity, Statistic::Percentile);
  for (const PercentileSpec& usual : graph::percentiles) found.push_back(usual.statistic);
  if (quantity == Quantity::WorkingSet) found.push_back(Statistic::P1);
  std::ranges::sort(found);
  found.erase(std::ranges::unique(found).begin(), found.end());
  return found;
}

std::string name_of(const Subject& subject, const Graph& graph) {
  std::string name = subject.device ? graph.devices[*subject.device].name : "";
  if (subject.device && subject.member) name = name_of_member(graph, *subject.device, *subject.member);
  if (subject.part) name += fmt::format(".{}", graph.scope_of(*subject.part).name);
  if (subject.workload) name += (name.empty() ? "" : ".") + graph.workloads[*subject.workload].name;
  if (subject.direction) name += subject.direction == Direction::Read ? ".read" : ".write";
  return name;
}

std::string name_of(const MetricKey& key, const Graph& graph) {
  if (key.quantity == Quantity::Own) return graph.own_metrics[key.own.id].name;
  if (key.quantity == Quantity::Level) return fmt::format("{}.{}", name_of(key.subject, graph), name_of(key.statistic));
  const std::string name = fmt::format("{}.{}", name_of(key.subject, graph), spec_of(key.quantity).name);
  return key.statistic == Statistic::Value ? name : fmt::format("{}.{}", name, name_of(key.statistic));
}

}  // namespace headway::graph
