#include "runtime/solvers/network/block.hpp"

#include <algorithm>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/device_model.hpp"

namespace headway::solvers {

double share_of(const Network& network, const Block& block, FlowId flow) {
  // Users' rates are not known until the block's speeds are.
  const auto weight = [&](FlowId id) {
    const Flow& each = network.flows[id];
    const Traffic& traffic = network.traffic[each.workload];
    return network.states[each.state].visits * each.share * (traffic.users > 0 ? traffic.users : traffic.rate);
  };
  double total = 0;
  for (const FlowId id : network.centers[block.center].flows) total += weight(id);
  return total > 0 ? weight(flow) / total : 0;
}

std::vector<InnerVisit> visits_in(const Network& network, const Block& block, size_t arm) {
  std::vector<InnerVisit> found;
  for (const Block::Way& way : block.ways) {
    if (way.arm != arm) continue;
    const graph::Formula* pool = member_of(network.node_of(network.flows[way.flow]));
    const std::optional<ExprId> index = pool != nullptr ? pool->expr : block.fork()->index;
    const uint32_t copies = pool != nullptr ? network.centers[block.center].copies : block.fork()->copies;
    const double share = share_of(network, block, way.flow);
    for (const auto& [id, count] : way.body.visits()) {
      const graph::Formula* member = member_of(network.node_of(network.flows[id]));
      found.push_back({id, share * count, member != nullptr && member->expr == index && member->limit == copies});
    }
  }
  return found;
}

TimeDistributionPtr distribution_alone(Network& network, const Flow& flow) {
  const Center& center = network.centers[flow.center];
  if (!center.model) return service_distribution(network, flow.service);
  const OpenSolution empty = center.model->solve({Rates(center.flows.size())});
  const auto place = std::ranges::find_if(center.flows, [&](FlowId id) { return &network.flows[id] == &flow; });
  return empty.times[static_cast<size_t>(place - center.flows.begin())].response;
}

bool can_wait(const Network& network, const Center& center) {
  if (!center.device) return center.is_block && center.holds_queues;
  return network.kinds[*center.device].can_wait;
}

bool serves_users(const Network& network, const Center& center) {
  return std::ranges::any_of(center.flows, [&](FlowId id) { return network.is_of_users(id); });
}

std::optional<double> tokens_taken(const Network& network, const Flow& flow) {
  return graph::constant_value(network.graph.exprs, std::get<graph::Hold>(network.node_of(flow).step).tokens.expr);
}

}  // namespace headway::solvers
