#include "runtime/sim/trace/shares.hpp"

#include <fmt/core.h>

#include "runtime/graph/device_facts.hpp"
#include "runtime/sim/measure/catalog.hpp"

namespace headway::sim {
namespace {

using results::Quantity;

constexpr double tail = 0.01;

results::Subject pause_of(graph::WorkloadId workload, Payer payer) { return {.member = payer, .workload = workload}; }

/// A component has the sum of its parts. The time inside a path is theirs too, and must not count twice.
std::vector<graph::DeviceId> with_its_components(const graph::Graph& graph, graph::DeviceId id) {
  std::vector<graph::DeviceId> all{id};
  if (region_in(graph.devices[id]) != nullptr) return all;
  while (const auto& owner = graph.devices[all.back()].owner) all.push_back(owner->component);
  return all;
}

}  // namespace

void list_shares(const graph::Graph& graph, const Sample& sample, MetricSink& sink) {
  if (sample.profiles.empty()) return;
  const auto devices = charged_devices(graph);
  for (const graph::WorkloadId id : reported_workloads(graph)) {
    for (const auto& [quantity, share] : {std::pair(Quantity::TimeShare, 1.0), {Quantity::TailShare, tail}}) {
      Charges charges = sample.profiles[id].slowest(share);
      charges.times.resize(pause_payers + devices[id].size());
      std::map<results::Subject, double> times;
      for (Payer payer = 0; payer < pause_payers; ++payer) times[pause_of(id, payer)] = charges.times[payer];
      for (size_t i = 0; i < devices[id].size(); ++i) {
        for (const graph::DeviceId device : with_its_components(graph, devices[id][i]))
          times[{.device = device, .workload = id}] += charges.times[pause_payers + i];
      }
      for (const auto& [subject, time] : times) sink.ratio({subject, quantity}, {time, charges.response});
    }
  }
}

results::Explanation explanation_of(const graph::Graph& graph, const Sample& sample) {
  results::Explanation explanation;
  for (const graph::WorkloadId id : reported_workloads(graph)) {
    const Profile& profile = sample.profiles[id];
    const Charges all = profile.slowest(1);
    if (all.response == 0) continue;
    explanation.workloads[id] = {.requests = static_cast<uint64_t>(all.requests),
                                 .typical = profile.waterfall_at(0.5),
                                 .slow = profile.waterfall_at(1 - tail)};
    if (const double lost = sample.workloads[id].lost; lost > 0) {
      explanation.notes.push_back(fmt::format("The shares of '{}' leave out the {} of its requests that failed.",
                                              graph.workloads[id].name,
                                              format_percent(lost / (lost + all.requests), 2)));
    }
  }
  return explanation;
}

void take_pauses(results::Simulated& result) {
  if (!result.explanation) return;
  for (auto& [id, workload] : result.explanation->workloads) {
    for (const auto& [payer, shares] : {std::pair(sleep_payer, &workload.sleep), {backoff_payer, &workload.backoff}}) {
      *shares = {result.metrics[{pause_of(id, payer), Quantity::TimeShare}],
                 result.metrics[{pause_of(id, payer), Quantity::TailShare}]};
    }
  }
  for (results::Metrics* metrics : {&result.metrics, &result.repeated})
    std::erase_if(*metrics,
                  [](const auto& each) { return is_path_share(each.first.quantity) && !each.first.subject.device; });
}

}  // namespace headway::sim
