#include "runtime/results/metric_names.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/graph/queries.hpp"

namespace headway::results {
namespace {

const std::map<std::string, MetricKey, std::less<>>& endings() {
  static const auto table = [] {
    std::map<std::string, MetricKey, std::less<>> all;
    for (const QuantitySpec& spec : graph::quantity_specs()) {
      for (const Statistic statistic : spec.statistics) {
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
  if (is_path_share(ending.quantity)) return subject.device && subject.workload && !subject.member && !subject.part;
  if (ending.statistic == Statistic::Sd) return subject.part && graph.scope_of(*subject.part).is_whole_device;
  const bool published = is_published_response(ending.statistic);
  if (!subject.device) return !published && among({Throughput, Population, Response, Failed, Arrived, Completed});
  const graph::DeviceFacts facts = facts_of(graph.devices[*subject.device]);
  if (published)
    return !subject.part && std::ranges::count(facts.headlines, ending.statistic, &graph::Headline::statistic) > 0;
  if (!subject.part && std::ranges::count(facts.quantities, ending.quantity) > 0) return true;
  return facts.serves &&
         (among({Throughput, Utilization, Saturation, Population, Response, Wait, Dropped, Cancelled}) ||
          (facts.is_storage && among({Service})));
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
