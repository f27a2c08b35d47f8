#include "runtime/solvers/methods.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/base/limits.hpp"
#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/blocks.hpp"
#include "runtime/solvers/network/centers.hpp"
#include "runtime/solvers/network/chain.hpp"
#include "runtime/solvers/network/closed_centers.hpp"
#include "runtime/solvers/lru/caches.hpp"
#include "runtime/solvers/network/device_model.hpp"
#include "runtime/solvers/network/storage_centers.hpp"
#include "runtime/solvers/trace.hpp"
#include "runtime/solvers/network/disturbances.hpp"
#include "runtime/solvers/network/exactness.hpp"
#include "runtime/solvers/network/metrics.hpp"
#include "runtime/solvers/network/open_center.hpp"
#include "runtime/solvers/network/traffic.hpp"
#include "runtime/solvers/network/variability.hpp"

namespace headway::solvers {
namespace {

bool is_bounded(const Center& center) { return center.queue && center.queue->capacity && !center.has_users; }

/// Drops thin the flows, and the flows decide the drops.
void solve_drops(Network& network) {
  constexpr int most_rounds = 2000;
  for (int round = 0; round < most_rounds; ++round) {
    solve_traffic(network);
    solve_variability(network);
    double change = 0;
    for (Center& center : network.centers) {
      if (!is_bounded(center)) continue;
      const double before = center.dropped;
      solve_open_center(network, center);
      change = std::max(change, std::abs(center.dropped - before));
      // A chain of queues settles one by one; feedback can swing, and needs damping.
      if (round > 10) center.dropped = std::lerp(before, center.dropped, round > 200 ? 0.05 : 0.4);
    }
    if (change < 1e-13) return;
  }
  throw Unsupported("the shares of dropped requests do not converge");
}

/// The hit ratios of keyed caches depend on the mix of their lookups, and the mix on the hit ratios.
void solve_network(Network& network, Caches& caches) {
  constexpr int most_rounds = 40;
  solve_traffic(network);
  Blocks blocks(network);
  for (int round = 0; round < most_rounds && caches.update() > 1e-9; ++round) solve_traffic(network);
  for (int round = 0;; ++round) {
    for (Traffic& traffic : network.traffic) traffic.rate = traffic.users > 0 ? 0 : traffic.rate;
    solve_traffic(network);
    require_stability(network, Suspects::BeforeDrops);
    solve_drops(network);
    require_stability(network, Suspects::All);
    blocks.prepare();
    for (Center& center : network.centers) {
      if ((!center.queue || !center.has_users) && !center.is_block) solve_open_center(network, center);
    }
    blocks.solve_open();
    add_outages(network);
    add_bursts(network);
    solve_closed_centers(network);
    blocks.finish_closed();
    if (round == most_rounds || caches.update() < 1e-6) return;
  }
}

void note_uniform_offsets(const Network& network, results::Analytic& result) {
  for (const Center& center : network.centers) {
    if (!center.device || center.is_block || center.member.value_or(0) > 0 ||
        network.offsets_followed.contains(*center.device))
      continue;
    if (std::ranges::none_of(center.flows,
                             [&](FlowId id) { return visit_of(network, id).given.contains(graph::Given::Offset); }))
      continue;
    result.notes.push_back(
        fmt::format("The analytic engine takes the offsets at '{}' as spread evenly; only the simulator follows them.",
                    network.graph.devices[*center.device].name));
  }
}

std::string describe_methods(const Network& network) {
  std::set<Method> methods = network.methods;
  for (const graph::Device& device : network.graph.devices) {
    const auto* cache = std::get_if<graph::Cache>(&device.kind);
    if (cache != nullptr && !cache->depths.empty()) methods.insert(Method::StackModel);
  }
  constexpr auto names = std::to_array<std::string_view>({"M/M/1",
                                                          "M/M/c",
                                                          "M/M/c/K",
                                                          "birth-death chain",
                                                          "processor sharing",
                                                          "M/G/1",
                                                          "M/G/1/K",
                                                          "GI/M/1",
                                                          "priority queue",
                                                          "shortest job first",
                                                          "drum",
                                                          "tandem disks",
                                                          "the tandem's Markov chain",
                                                          "disk mechanics",
                                                          "correlated fork-join",
                                                          "the Unix I/O module",
                                                          "the LRU stack model",
                                                          "characteristic time",
                                                          "flow-equivalent servers",
                                                          "modulated arrivals",
                                                          "interrupted service",
                                                          "exact MVA",
                                                          "exact convolution",
                                                          "two-moment decomposition",
                                                          "Marie's method",
                                                          "approximate MVA",
                                                          "quadrature"});
  std::vector<std::string> used;
  used.reserve(methods.size());
  for (const Method method : methods) used.emplace_back(names[static_cast<size_t>(method)]);
  return used.empty() ? "sums of delays" : join_words(used, "and");
}

void require_few_states(const graph::Graph& graph) {
  size_t states = 0;
  for (const graph::Device& device : graph.devices) {
    if (const graph::Queue* queue = queue_in(device))
      states += size_t{device.members} * queue->capacity.value_or(queue->servers);
    if (const auto* drum = std::get_if<graph::Drum>(&device.kind)) states += device.members * drum->shares.size();
  }
  if (states > limits::queue_states)
    throw Unsupported(fmt::format("its devices have more than {} places, servers and sectors in all",
                                  format_count(limits::queue_states)));
}

void note_infinite_waits(const Network& network, results::Analytic& result) {
  for (const Center& center : network.centers) {
    if (std::ranges::none_of(center.flows, [&](FlowId id) { return std::isinf(network.flows[id].wait); })) continue;
    result.notes.push_back(fmt::format(
        "The mean wait at {} is infinite, because its service time has no finite variance.", network.name_of(center)));
  }
}

}  // namespace

results::Analytic solve(const graph::Graph& graph) {
  results::Analytic result;
  if (auto of_trace = solve_trace(graph)) return std::move(*of_trace);
  try {
    require_few_states(graph);
    Network network(graph, Purpose::Solution);
    build_chain(network);
    build_centers(network);
    Caches caches(network);
    find_product_form(network);
    solve_network(network, caches);
    note_infinite_waits(network, result);
    solve_success(network);
    collect_metrics(network, result);
    report_devices(network, result);
    caches.report(result);
    note_uniform_offsets(network, result);
    result.method = describe_methods(network);
  } catch (const Unsupported& obstacle) {
    result = {{results::Status::Unsupported, obstacle.what()}};
    result.obstacle = obstacle.place;
  } catch (const Unstable& overload) {
    result = {{results::Status::Unstable, overload.what()}, overload.certain};
  }
  return result;
}

}  // namespace headway::solvers
