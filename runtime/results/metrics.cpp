#include "runtime/results/metrics.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace headway::results {

const QuantitySpec& spec_of(Quantity quantity) {
  static constexpr auto table = std::to_array<QuantitySpec>({
      {Quantity::Throughput, "throughput", dimensions::rate},
      {Quantity::Utilization, "utilization", dimensions::none, true},
      {Quantity::Saturation, "saturation", dimensions::none, true},
      {Quantity::Population, "population", dimensions::none},
      {Quantity::Response, "response", dimensions::time},
      {Quantity::Wait, "wait", dimensions::time},
      {Quantity::Failed, "failed", dimensions::none, true},
      {Quantity::Dropped, "dropped", dimensions::none, true},
      {Quantity::Arrived, "arrived", dimensions::none},
      {Quantity::Completed, "completed", dimensions::none},
  });
  return *std::ranges::find(table, quantity, &QuantitySpec::quantity);
}

std::string_view name_of(Statistic statistic) {
  constexpr auto names = std::to_array<std::string_view>({"", "mean", "p50", "p90", "p95", "p99", "p999", "max"});
  return names[static_cast<size_t>(statistic)];
}

std::string name_of(const Subject& subject, const graph::Graph& graph) {
  std::string name = subject.device ? graph.devices[*subject.device].name : "";
  if (subject.member) name += fmt::format("[{}]", *subject.member);
  if (subject.workload) name += (name.empty() ? "" : ".") + graph.workloads[*subject.workload].name;
  return name;
}

std::string name_of(const MetricKey& key, const graph::Graph& graph) {
  const std::string name = fmt::format("{}.{}", name_of(key.subject, graph), spec_of(key.quantity).name);
  return key.statistic == Statistic::Value ? name : fmt::format("{}.{}", name, name_of(key.statistic));
}

std::optional<Estimate> find(const Metrics& metrics, const MetricKey& key) {
  const auto found = metrics.find(key);
  return found == metrics.end() ? std::nullopt : std::optional(found->second);
}

std::vector<Subject> device_subjects(const graph::Graph& graph) {
  IdVector<graph::DeviceId, std::set<graph::WorkloadId>> visitors(graph.devices.size());
  for (const graph::Node& node : graph.nodes) {
    if (const auto* visit = std::get_if<graph::Visit>(&node.step)) visitors[visit->device].insert(node.workload);
  }
  std::vector<Subject> subjects;
  for (const graph::DeviceId id : graph.devices.ids()) {
    const auto add = [&](std::optional<uint32_t> member) {
      subjects.push_back({id, member});
      for (const graph::WorkloadId workload : visitors[id]) subjects.push_back({id, member, workload});
    };
    add(std::nullopt);
    for (uint32_t member = 0; graph.devices[id].is_group && member < graph.devices[id].members; ++member) add(member);
  }
  return subjects;
}

}  // namespace headway::results
