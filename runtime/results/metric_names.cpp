#include "runtime/results/metric_names.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/graph/control.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::results {
namespace {

const std::map<std::string, MetricKey, std::less<>>& endings() {
  static const auto table = [] {
    std::map<std::string, MetricKey, std::less<>> all;
    for (const QuantitySpec& spec : graph::quantity_specs()) {
      if (spec.quantity == Quantity::Level) continue;
      for (const Statistic statistic : spec.statistics) {
        const std::string last = statistic.kind == Statistic::Within ? "within" : name_of(statistic);
        all[fmt::format("{}{}{}", spec.name, last.empty() ? "" : ".", last)] = {{}, spec.quantity, statistic};
      }
    }
    return all;
  }();
  return table;
}

/// Digits after the second are decimals. Whoever writes p100 or p1000 does not mean 10%.
std::optional<Statistic> parse_percentile(std::string_view word) {
  constexpr size_t most_digits = 9;
  if (!looks_like_percentile(word) || word.size() > 1 + most_digits) return std::nullopt;
  const std::string_view digits = word.substr(1);
  const double share = std::stod(fmt::format("0.{:0>2}", digits));
  if (share == 0 || (share == 0.1 && digits.size() > 2)) return std::nullopt;
  return Statistic(Statistic::Percentile, share);
}

std::optional<MetricKey> parse_ending(std::string_view ending) {
  if (const auto found = endings().find(ending); found != endings().end()) return found->second;
  const size_t dot = ending.find('.');
  const std::optional<Statistic> percentile = parse_percentile(ending.substr(dot + 1));
  const auto median = endings().find(fmt::format("{}.p50", ending.substr(0, dot)));
  if (!percentile || median == endings().end()) return std::nullopt;
  return MetricKey{{}, median->second.quantity, *percentile};
}

/// The name of the subject, and the key without it.
std::optional<std::pair<std::string_view, MetricKey>> split(std::string_view name) {
  for (size_t dot = name.find('.'); dot != std::string_view::npos; dot = name.find('.', dot + 1)) {
    if (const auto ending = parse_ending(name.substr(dot + 1))) return std::pair(name.substr(0, dot), *ending);
  }
  return std::nullopt;
}

bool can_have(const Subject& subject, const MetricKey& ending, const graph::Graph& graph) {
  using enum Quantity;
  const auto among = [&](std::initializer_list<Quantity> some) {
    return std::ranges::count(some, ending.quantity) > 0;
  };
  if (is_path_share(ending.quantity)) return subject.device && subject.workload && !subject.member && !subject.part;
  if (ending.statistic == Statistic::Sd) return subject.part && graph.scope_of(*subject.part).is_whole_device;
  const bool published = is_published_response(ending.statistic);
  if (!subject.device) {
    return !published && (among({Throughput, Population, Response, Failed, Arrived, Completed}) ||
                          (!subject.direction && among({Retries, Fallbacks})));
  }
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
  for (const graph::WorkloadId id : reported_workloads(graph)) {
    subjects.push_back({.workload = id});
    for (const graph::Direction direction : graph::directions) {
      if (graph.workloads[id].op) subjects.push_back({.workload = id, .direction = direction});
    }
  }
  return subjects;
}

std::vector<MetricKey> metrics_of_states(const graph::Graph& graph) {
  std::vector<MetricKey> keys;
  if (std::ranges::none_of(graph.devices, graph::is_state)) return keys;
  for (const Subject& subject : device_subjects(graph)) {
    if (!is_state(graph.devices[*subject.device])) continue;
    for (const Statistic statistic : spec_of(Quantity::Level).statistics)
      keys.push_back(level_of(graph, subject, statistic));
  }
  return keys;
}

}  // namespace

std::vector<std::string> quantity_names() {
  std::vector<std::string> names;
  for (const auto& [name, key] : endings()) names.push_back(name);
  return names;
}

bool looks_like_percentile(std::string_view word) {
  return word.size() > 1 && word.front() == 'p' && word.find_first_not_of("0123456789", 1) == std::string_view::npos;
}

std::optional<MetricKey> parse_quantity(std::string_view name) {
  const auto parts = split(name);
  return parts ? std::optional(parts->second) : std::nullopt;
}

std::optional<MetricKey> parse_metric(std::string_view name, const graph::Graph& graph) {
  for (const MetricKey& key : metrics_of_states(graph)) {
    if (name_of(key, graph) == name) return key;
  }
  const auto parts = split(name);
  if (!parts) {
    for (const graph::OwnMetric& metric : graph.own_metrics) {
      if (metric.name == name) return metric.key;
    }
    const auto& named = graph.named_metrics.all();
    const auto found = std::ranges::find(named, name, [&](const MetricKey& key) { return name_of(key, graph); });
    return found != named.end() ? std::optional(*found) : std::nullopt;
  }
  const auto& [subject_name, ending] = *parts;
  for (const Subject& subject : subjects_of(graph, true)) {
    if (name_of(subject, graph) == subject_name && can_have(subject, ending, graph))
      return MetricKey{subject, ending.quantity, ending.statistic};
  }
  return std::nullopt;
}

bool is_on_demand(const MetricKey& key, const graph::Graph& graph) {
  const bool is_unusual = share_of(key.statistic)
                              ? std::ranges::count(spec_of(key.quantity).statistics, key.statistic) == 0
                              : key.statistic.kind == Statistic::Within;
  return is_unusual || key.subject.direction || is_path_share(key.quantity) || key.quantity == Quantity::Retries ||
         key.quantity == Quantity::Fallbacks || (key.subject.device && is_path(graph.devices[*key.subject.device]));
}

std::vector<std::string> metric_names(const graph::Graph& graph) {
  std::vector<std::string> names;
  for (const graph::OwnMetric& metric : graph.own_metrics) names.push_back(metric.name);
  for (const MetricKey& key : metrics_of_states(graph)) names.push_back(name_of(key, graph));
  for (const Subject& subject : subjects_of(graph, false)) {
    for (const auto& [name, key] : endings()) {
      if (can_have(subject, key, graph)) names.push_back(name_of(subject, graph) + "." + name);
    }
  }
  return names;
}

}  // namespace headway::results
