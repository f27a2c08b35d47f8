#include "runtime/results/metric_names.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/graph/queries.hpp"

namespace headway::results {
namespace {

std::vector<Statistic> statistics_of(Quantity quantity) {
  using enum Statistic;
  switch (quantity) {
    case Quantity::Response: return {Mean, P50, P90, P95, P99, P999, Max, Sd, ClosedForm, UpperBound, Independent};
    case Quantity::Wait:
    case Quantity::Headway: return {Mean, P50, P90, P95, P99, P999, Max};
    case Quantity::WorkingSet: return {Mean, P1, P50, P90, P95, P99, P999, Max};
    case Quantity::SectorQueue: return {Mean, Poisson, Diffusion, Empirical};
    case Quantity::Service:
    case Quantity::SectorIdle: return {Mean};
    default: return {Value};
  }
}

const std::map<std::string, MetricKey, std::less<>>& endings() {
  static const auto table = [] {
    std::map<std::string, MetricKey, std::less<>> all;
    for (int i = 0; i <= static_cast<int>(Quantity::Overloaded); ++i) {
      const QuantitySpec& spec = spec_of(static_cast<Quantity>(i));
      for (const Statistic statistic : statistics_of(spec.quantity)) {
        all[fmt::format("{}{}{}", spec.name, statistic == Statistic::Value ? "" : ".", name_of(statistic))] = {
            {}, spec.quantity, statistic};
      }
    }
    return all;
  }();
  return table;
}

bool can_have(const Subject& subject, const MetricKey& ending, const graph::Graph& graph) {
  using enum Quantity;
  const auto among = [&](std::initializer_list<Quantity> some) {
    return std::ranges::count(some, ending.quantity) > 0;
  };
  if (ending.statistic == Statistic::Sd) return subject.part == graph::Part::Member;
  const bool published = ending.statistic >= Statistic::ClosedForm;
  if (!subject.device) return !published && among({Throughput, Population, Response, Failed, Arrived, Completed});
  const graph::Device& device = graph.devices[*subject.device];
  const auto is = [&]<class Kind>(const Kind& /*kind*/) {
    return !subject.part && std::holds_alternative<Kind>(device.kind);
  };
  if (published) return is(graph::Array());
  if (is(graph::Cache())) return among({Throughput, MissRatio, HitRatio, Misses, Headway, WorkingSet});
  return among({Throughput, Utilization, Saturation, Population, Response, Wait, Dropped, Cancelled}) ||
         (is_storage(device) && among({Service})) ||
         (is(graph::Drum()) && among({SectorQueue, SectorEmpty, SectorIdle})) ||
         (is(graph::UnixIo()) && among({HitRatio, Overloaded}));
}

/// With `members`, also each member of a group, and each workload's share of a device.
std::vector<Subject> subjects_of(const graph::Graph& graph, bool members) {
  std::vector<Subject> subjects = members ? device_subjects(graph) : std::vector<Subject>();
  for (const graph::DeviceId id : graph.devices.ids()) {
    if (!members) subjects.push_back({id});
  }
  for (size_t i = subjects.size(); i-- > 0;) {
    const Subject whole = subjects[i];
    if (!whole.device || whole.workload) continue;
    for (const graph::Part part : parts_of(graph.devices[*whole.device]))
      subjects.push_back({whole.device, whole.member, std::nullopt, part});
  }
  for (const graph::WorkloadId id : graph.workloads.ids()) subjects.push_back({.workload = id});
  return subjects;
}

}  // namespace

std::vector<std::string> quantity_names() {
  std::vector<std::string> names;
  for (const auto& [name, key] : endings()) names.push_back(name);
  return names;
}

std::optional<MetricKey> parse_quantity(std::string_view name) {
  for (size_t dot = name.find('.'); dot != std::string_view::npos; dot = name.find('.', dot + 1)) {
    if (const auto found = endings().find(name.substr(dot + 1)); found != endings().end()) return found->second;
  }
  return std::nullopt;
}

std::optional<MetricKey> parse_metric(std::string_view name, const graph::Graph& graph) {
  const std::optional<MetricKey> ending = parse_quantity(name);
  if (!ending) return std::nullopt;
  for (const Subject& subject : subjects_of(graph, true)) {
    const MetricKey key{subject, ending->quantity, ending->statistic};
    if (name_of(key, graph) == name && can_have(subject, key, graph)) return key;
  }
  return std::nullopt;
}

std::vector<std::string> metric_names(const graph::Graph& graph) {
  std::vector<std::string> names;
  for (const Subject& subject : subjects_of(graph, false)) {
    for (const auto& [name, key] : endings()) {
      if (can_have(subject, key, graph)) names.push_back(name_of(subject, graph) + "." + name);
    }
  }
  return names;
}

}  // namespace headway::results
