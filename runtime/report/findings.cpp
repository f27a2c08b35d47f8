#include "runtime/report/findings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/graph/control.hpp"
#include "runtime/graph/nesting.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::report {
namespace {

using results::Estimate;
using results::Quantity;
using results::Subject;

/// The members of a group are named only if one stands out; otherwise chance would pick among equals.
std::optional<std::pair<Subject, double>> busiest(const results::Run& run,
                                                  const std::map<graph::DeviceId, graph::DeviceId>& except = {}) {
  std::optional<std::pair<Subject, double>> best;
  for (const graph::DeviceId id : run.graph->devices.ids()) {
    const std::optional<double> whole = load_of(run, {id});
    if (!whole || except.contains(id)) continue;
    std::pair<Subject, double> candidate{{id}, *whole};
    for (uint32_t member = 0; member < run.graph->devices[id].members; ++member) {
      const double load = load_of(run, {id, member}).value_or(0);
      if (load > std::max(candidate.second, 1.1 * *whole)) candidate = {{id, member}, load};
    }
    // Within a device, the part that limits it.
    for (const graph::Part part : parts_of(run.graph->devices[id])) {
      const Subject subject{id, candidate.first.member, std::nullopt, part};
      const double load = load_of(run, subject).value_or(0);
      if (load >= candidate.second && (!run.graph->scope_of(part).is_whole_device || load > 1.1 * candidate.second))
        candidate = {subject, load};
    }
    if (candidate.second > (best ? best->second : 0)) best = candidate;
  }
  return best;
}

std::string describe_headroom(const results::Run& run, const Subject& device, double load) {
  const graph::Graph& graph = *run.graph;
  const graph::DeviceFacts facts = facts_of(graph.devices[*device.device]);
  // The requests can grow only into what the other work leaves.
  if (const auto other = facts.other_work_at(device.part))
    return fmt::format("Other work accounts for {} of that.", format_percent(*other / load));
  std::vector<graph::WorkloadId> visitors;
  for (const graph::WorkloadId id : reported_workloads(graph)) {
    if (best_value(run, {{device.device, device.member, id}, Quantity::Throughput}) > 0) visitors.push_back(id);
  }
  const double dropped = best_value(run, {device, Quantity::Dropped});
  if (dropped >= 0.001) return fmt::format("It already drops {} of its arrivals.", format_percent(dropped));
  const double abandoned = best_value(run, {device, Quantity::Abandoned});
  if (abandoned >= 0.001) return fmt::format("Already {} of its arrivals give up waiting.", format_percent(abandoned));
  if (has_changing_duty(graph, *device.device)) return "That is of the time on duty, which changes during the run.";
  if (facts.starts_cold) return "That includes its start-ups, which become rarer as the load grows.";
  if (facts.reorders && !best_estimate(run, {device, Quantity::Saturation}))
    return "Its scheduler gets faster as the queue grows, so it can take more than that suggests.";
  if (load >= 0.995) return "It is saturated, so more load only adds waiting.";
  if (longest_rebuild(graph)) return "Some of that may be the rebuild's, which does not grow with the load.";
  if (reaction_in(graph))
    return "The model reacts to its load, so a run at a higher one must show how much more it takes.";
  const std::string growth =
      load > 0.5 ? format_percent((1 / load) - 1, 2) + " more" : format_number(1 / load, 2) + " times the";
  const auto throughput =
      visitors.size() == 1 ? best_estimate(run, {{.workload = visitors.front()}, Quantity::Throughput}) : std::nullopt;
  if (!throughput || throughput->value == 0) return fmt::format("It saturates at {} throughput.", growth);
  return fmt::format("It saturates at {} throughput: about {} for {}.", growth,
                     format_metric(throughput->value / load, {dimensions::rate}),
                     graph.workloads[visitors.front()].name);
}

}  // namespace

std::string format_metric(double value, results::Scale scale) {
  if (std::isinf(value)) return value > 0 ? "infinite" : "-infinite";
  if (!scale.is_share) return format_quantity(value, scale.dimension);
  // Near 100% the digits that matter are those of the rest.
  const double rest = std::clamp(1 - value, 1e-7, 1.0);
  return format_percent(value, value < 1 ? std::max(3, static_cast<int>(1.999 - std::log10(rest))) : 3);
}

const results::Answer* best_answer(const results::Run& run, const results::MetricKey& key) {
  const auto analytic = run.analytic ? find(run.analytic->metrics, key) : std::nullopt;
  const bool is_simulated = run.simulated && run.simulated->metrics.contains(key);
  if (is_simulated && !(analytic && analytic->exact && run.analytic->answers_the_question)) return &*run.simulated;
  return analytic ? &*run.analytic : nullptr;
}

std::optional<Estimate> best_estimate(const results::Run& run, const results::MetricKey& key) {
  const results::Answer* answer = best_answer(run, key);
  return answer != nullptr ? find(answer->metrics, key) : std::nullopt;
}

double best_value(const results::Run& run, const results::MetricKey& key) {
  return best_estimate(run, key).value_or(Estimate()).value;
}

std::string name_in(const results::Run& run, const Subject& subject) {
  return name_of(subject, *run.graph) + (run.scenario == "base" ? "" : " in " + run.scenario);
}

std::optional<double> load_of(const results::Run& run, const Subject& subject) {
  // With a speedup, a device that is never idle may still have speed in reserve.
  auto load = best_estimate(run, {subject, Quantity::Saturation});
  if (!load) load = best_estimate(run, {subject, Quantity::Utilization});
  return load ? std::optional(load->value) : std::nullopt;
}

std::optional<std::string> describe_bottleneck(const results::Run& run) {
  const auto found = busiest(run);
  if (!found) return std::nullopt;
  const auto& [subject, load] = *found;
  const bool by_speed = best_estimate(run, {subject, Quantity::Saturation}).has_value();
  if (const auto batchers = batchers_of(*run.graph); !by_speed && batchers.contains(*subject.device)) {
    const Subject batcher{batchers.at(*subject.device)};
    const auto other = busiest(run, batchers);
    return fmt::format(
        "The busiest device is {}, at {} utilization. That does not show how much more it can take, since batches grow "
        "with the load; those of {} have {} members on average.{}",
        name_of(subject, *run.graph), format_percent(load), name_of(batcher, *run.graph),
        format_number(best_value(run, {batcher, Quantity::Count, results::Statistic::Mean}), 3),
        other ? fmt::format(" Outside batches, the busiest is {}, at {}.", name_of(other->first, *run.graph),
                            format_percent(other->second))
              : "");
  }
  return fmt::format("The bottleneck is {}, at {} {}. {}", name_of(subject, *run.graph), format_percent(load),
                     by_speed ? "of its top speed" : "utilization", describe_headroom(run, subject, load));
}

std::vector<std::string> describe_disagreements(const results::Run& run, const std::vector<results::MetricKey>& keys) {
  if (!run.analytic || !run.simulated || !run.simulated->steady_state) return {};
  std::vector<std::pair<double, std::string>> remarks;
  for (const results::MetricKey& key : keys) {
    const auto theory = find(run.analytic->metrics, key);
    const auto measured = find(run.simulated->metrics, key);
    if (!theory || !measured || std::isinf(theory->value + measured->value)) continue;
    const stats::Interval interval = measured->interval.value_or(stats::Interval{measured->value, measured->value});
    if (!measured->interval && !run.simulated->converged) continue;
    const double gap = std::abs(theory->value - measured->value);
    const double half_width = std::max(interval.high - measured->value, measured->value - interval.low);
    // One interval in twenty misses by chance, and a report shows dozens; at twice the width, one in a thousand does.
    if (gap <= 2 * half_width || gap <= (theory->exact ? 0.01 : 0.05) * std::abs(measured->value)) continue;
    const double relative = gap / std::max(std::abs(measured->value), 1e-300);
    const std::string values = fmt::format("{} against {} simulated", format_metric(theory->value, scale_of(key)),
                                           format_metric(measured->value, scale_of(key)));
    const std::string by = relative < 10 ? format_percent(relative, 2) + " " : "";
    const std::string name = name_of(key, *run.graph);
    remarks.emplace_back(
        relative + (key.subject.device ? 0 : 1e6),
        theory->exact
            ? fmt::format("{}: the exact value is {}. Go by the exact one; the simulation may need to run longer.",
                          name, values)
            : fmt::format("{}: the approximation is {}too {} ({}). Go by the simulation.", name, by,
                          theory->value > measured->value ? "high" : "low", values));
  }
  std::ranges::sort(remarks, std::greater());
  std::vector<std::string> sentences;
  for (auto& [size, sentence] : remarks) sentences.push_back(std::move(sentence));
  return sentences;
}

}  // namespace headway::report
