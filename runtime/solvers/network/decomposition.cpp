// The network decomposition: it turns the routes into flows, and solves each center by itself for the flows that reach
// it. Closed workloads are solved together with all their queues.
//
// 10 requests a second pass a and then b, each with an exponential service of 50 ms. Each is an M/M/1 queue at 50% with
// a response time of 100 ms, so a request takes 200 ms.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/base/limits.hpp"
#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/exactness.hpp"
#include "runtime/solvers/network/passes.hpp"
#include "runtime/solvers/network/pools_as_queues.hpp"

namespace headway::solvers {
namespace {

void note_uniform_offsets(const Network& network, results::Analytic& result) {
  for (const Center& center : network.centers) {
    if (!center.device || center.is_block || center.member.value_or(0) > 0 ||
        network.offsets_followed.contains(*center.device))
      continue;
    if (std::ranges::none_of(center.flows,
                             [&](FlowId id) { return visit_of(network, id).given.contains(Given::Offset); }))
      continue;
    result.notes.push_back(
        fmt::format("The analytic engine takes the offsets at '{}' as spread evenly; only the simulator follows them.",
                    network.graph.devices[*center.device].name));
  }
}

Applicability has_few_states(const graph::Graph& graph) {
  size_t states = 0;
  for (const graph::Device& device : graph.devices) states += device.members * solver_for(device.kind).places;
  if (states <= limits::queue_states) return {};
  return {Unsupported(fmt::format("its devices have more than {} places, servers and sectors in all",
                                  format_count(limits::queue_states)))};
}

void note_infinite_waits(const Network& network, results::Analytic& result) {
  for (const Center& center : network.centers) {
    if (std::ranges::none_of(center.flows, [&](FlowId id) { return std::isinf(network.flows[id].wait); })) continue;
    result.notes.push_back(fmt::format(
        "The mean wait at {} is infinite, because its service time has no finite variance.", network.name_of(center)));
  }
}

results::Analytic decompose(const graph::Graph& graph) {
  results::Analytic result;
  const std::optional<graph::Graph> rewritten = with_pools_as_queues(graph);
  Network network(rewritten ? *rewritten : graph, Purpose::Solution);
  for (const DeviceId id : graph.devices.ids()) {
    if (const auto* pool = std::get_if<graph::Pool>(&graph.devices[id].kind); pool != nullptr && pool->keep_warm)
      network.keep_warm[id] = *pool->keep_warm;
  }
  build_chain(network);
  build_centers(network);
  const std::unique_ptr<LookupModel> lookups = make_lookup_model(network);
  find_product_form(network);
  settle(network, *lookups);
  note_infinite_waits(network, result);
  solve_success(network);
  collect_metrics(network, result);
  report_devices(network, result);
  lookups->report(result);
  note_uniform_offsets(network, result);
  note_unchecked_range(network, result);
  if (graph::longest_rebuild(graph))
    result.notes.emplace_back("The analytic figures are averages from the start of the rebuild to its end.");
  std::vector<std::string> used;
  for (const Technique& each : network.techniques) used.emplace_back(each.name);
  result.method = used.empty() ? "sums of delays" : join_words(used, "and");
  return result;
}

}  // namespace

const Method decomposition_method{"network decomposition", Method::Accuracy::Approximate, Method::Cost::Equations,
                                  has_few_states, decompose};

}  // namespace headway::solvers
