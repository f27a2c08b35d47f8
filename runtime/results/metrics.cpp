#include "runtime/results/metrics.hpp"

#include <set>

#include "runtime/graph/queries.hpp"

namespace headway::results {

std::optional<Estimate> find(const Metrics& metrics, const MetricKey& key) {
  const auto found = metrics.find(key);
  return found == metrics.end() ? std::nullopt : std::optional(found->second);
}

void take_utilization_of_busiest_parts(const graph::Graph& graph, Metrics& metrics) {
  Metrics busiest;
  for (const auto& [key, estimate] : metrics) {
    const Subject& subject = key.subject;
    if (key.quantity != Quantity::Utilization || !subject.part ||
        !facts_of(graph.devices[*subject.device]).is_only_its_parts)
      continue;
    Estimate& most = busiest[{{subject.device, subject.member}, Quantity::Utilization}];
    if (estimate.value >= most.value) most = estimate;
  }
  metrics.merge(busiest);
}

std::vector<Subject> device_subjects(const graph::Graph& graph) {
  IdVector<graph::DeviceId, std::set<graph::WorkloadId>> visitors(graph.devices.size());
  for (const graph::Node& node : graph.nodes) {
    const std::optional<graph::DeviceId> device = device_of(node);
    if (device && !is_periodic(graph.workloads[node.workload])) visitors[*device].insert(node.workload);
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
