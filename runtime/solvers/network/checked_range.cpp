// Says where an approximation is used beyond the models on which it was compared with the simulator.
//
// Three servers with lognormal times get a note at 95% load. With exponential times they are exact, and get none.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/base/text.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

constexpr double highest_load = 0.86;
constexpr double highest_scv = 10;
constexpr double most_expiries = 0.2;
constexpr double most_blocking = 0.1;

/// What to say after its name, if the center is out of range.
std::optional<std::string> excess_of(const Network& network, const Center& center, const results::Analytic& result) {
  const auto response = result.metrics.find({{center.device}, Quantity::Response, Statistic::Mean});
  const auto load = result.metrics.find({{center.device}, Quantity::Utilization});
  if (response == result.metrics.end() || load == result.metrics.end() || response->second.exact || center.exact)
    return std::nullopt;
  if (load->second.value > highest_load) return "is more than 85% busy";
  if (center.blocked > most_blocking * response->second.value) return "often blocks";
  if (center.queue && !center.model && !center.is_block && total_of(network, center).service.scv() > highest_scv)
    return "has service times with an scv above 10";
  return std::nullopt;
}

bool often_expires(const Network& network, const RouteState& state) {
  const auto* timeout = std::get_if<graph::Timeout>(&network.graph.nodes[state.node].step);
  if (timeout == nullptr || !timeout->has_deadline || state.visits == 0) return false;
  const double retries = state.next.front().chance - 1;
  return retries + (timeout->fallback ? state.next.back().chance : state.fails) > most_expiries;
}

bool is_retried(const Network& network, const RouteState& state) {
  const auto* timeout = std::get_if<graph::Timeout>(&network.graph.nodes[state.node].step);
  return timeout != nullptr && timeout->has_deadline && state.visits > 0 && state.next.front().chance > 1.0001;
}

/// Such gaps are taken for bursts, though they never crowd requests together.
bool has_floor_and_lulls(Network& network, graph::WorkloadId id) {
  const auto* renewal = std::get_if<graph::Renewal>(&network.graph.workloads[id].source);
  const Moments& gap = network.traffic[id].pause;
  return renewal != nullptr && network.traffic[id].entry && gap.scv() > 1.2 &&
         quantile(*network.random.pmf({renewal->gap.expr}), 0.1) > gap.mean / 4;
}

}  // namespace

void note_unchecked_range(Network& network, results::Analytic& result) {
  constexpr size_t most_named = 3;
  std::vector<std::string> reasons;
  std::set<DeviceId> named;
  for (const Center& center : network.centers) {
    if (!center.device || named.size() == most_named) continue;
    const std::optional<std::string> excess = excess_of(network, center, result);
    if (excess && named.insert(*center.device).second)
      reasons.push_back(fmt::format("'{}' {}", network.graph.devices[*center.device].name, *excess));
  }
  const bool has_queues =
      std::ranges::any_of(network.centers, [](const Center& center) { return center.queue.has_value(); });
  if (has_queues &&
      std::ranges::any_of(network.states, [&](const RouteState& state) { return often_expires(network, state); }))
    reasons.emplace_back("more than one attempt in five of a timeout fails");
  if (has_queues &&
      std::ranges::any_of(network.states, [&](const RouteState& state) { return is_retried(network, state); }))
    result.notes.emplace_back(
        "The analytic chance that a timeout's retries all fail is rough, and can be many times too low.");
  const bool approximates = std::ranges::any_of(
      network.centers, [](const Center& center) { return center.queue && !center.exact && !center.flows.empty(); });
  for (const graph::WorkloadId id : network.traffic.ids()) {
    if (!approximates || !has_floor_and_lulls(network, id)) continue;
    result.notes.push_back(
        fmt::format("The gaps of '{}' are never short and sometimes very long, so the analytic waits can be several "
                    "times too high.",
                    network.graph.workloads[id].name));
    break;
  }
  if (reasons.empty()) return;
  result.notes.push_back(fmt::format("The approximations are outside the range in which they were checked, because {}.",
                                     join_words(reasons, "and")));
}

}  // namespace headway::solvers
