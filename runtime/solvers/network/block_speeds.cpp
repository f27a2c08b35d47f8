// A block as a flow-equivalent server: its speed with n requests inside is that of a closed product-form network of its
// queues with n users (Chandy, Herzog and Woo).
#include <algorithm>
#include <map>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/formulas/product_form.hpp"
#include "runtime/solvers/network/block.hpp"
#include "runtime/solvers/network/device_model.hpp"

namespace headway::solvers {
namespace {

ProductFormNetwork network_of(Network& network, const Block& block, size_t arm, size_t most) {
  struct Use {
    double demand = 0;
    /// Per second at each copy, from all the block's copies.
    double work = 0;
    bool has_own_member = true;
  };
  ProductFormNetwork result{{static_cast<uint32_t>(most)}, {0}, {}};
  std::map<CenterId, Use> uses;
  std::set<FlowId> counted;
  for (const auto& [id, count, has_own_member] : visits_in(network, block, arm)) {
    const Flow& flow = network.flows[id];
    if (!network.centers[flow.center].queue) {
      result.delays.front() += count * flow.service.moments.mean;
      continue;
    }
    Use& use = uses[flow.center];
    use.demand += count * flow.service.moments.mean;
    if (counted.insert(id).second) use.work += flow.rate * flow.service.moments.mean;
    use.has_own_member = use.has_own_member && has_own_member;
  }
  const double block_copies = block.fork() != nullptr ? block.fork()->copies : network.centers[block.center].copies;
  for (const auto& [id, use] : uses) {
    Center& center = network.centers[id];
    if (center.model) make_flow_equivalent(network, center, most);
    const graph::Queue& queue = *center.queue;
    // Where each copy of the block has its own member, one stands for all; members that differ are averaged over.
    const uint32_t copies = use.has_own_member ? 1 : center.copies;
    const double beside =
        std::max(0.0, total_of(network, center).work - (use.has_own_member ? use.work : use.work / block_copies));
    std::vector<double> speeds;
    const size_t count = queue.speedup.empty() ? queue.servers : queue.speedup.size();
    for (size_t present = 1; present <= (beside > 1e-12 ? count : std::min(count, most)); ++present)
      speeds.push_back(total_speed(queue, present));
    constexpr size_t most_speeds_beside_work = 5000;
    if ((beside > 1e-12 && speeds.size() > most_speeds_beside_work) || beside >= speeds.back() ||
        (use.has_own_member && center.copies < block_copies))
      throw Unsupported("it has no flow-equivalent server for " + network.name_of(center) + " in this block",
                        block.node->span);
    result.stations.push_back(
        {{use.demand / copies}, speeds_beside_open_work(speeds, beside > 1e-12 ? beside : 0), copies});
  }
  if (convolution_cost(result) > 3e8)
    throw Unsupported("this block is too large to solve as a flow-equivalent server", block.node->span);
  return result;
}

}  // namespace

std::vector<double> speeds_of(Network& network, const Block& block, size_t most) {
  std::vector<double> slowest(most);
  double longest_alone = 0;
  for (size_t arm = 0; arm < block.arms(); ++arm) {
    double alone = 0;
    for (const InnerVisit& visit : visits_in(network, block, arm))
      alone += visit.count * network.flows[visit.flow].service.moments.mean;
    if (alone == 0) continue;
    longest_alone = std::max(longest_alone, alone);
    const std::vector<double> throughputs = throughputs_by_users(network_of(network, block, arm, most));
    for (size_t i = 0; i < most; ++i) slowest[i] = std::max(slowest[i], static_cast<double>(i + 1) / throughputs[i]);
  }
  if (longest_alone == 0) return {};
  const double whole =
      block.fork() != nullptr ? network.flows[block.ways.front().flow].service.moments.mean : longest_alone;
  std::vector<double> speeds;
  for (size_t i = 0; i < most; ++i)
    speeds.push_back(static_cast<double>(i + 1) * whole / (slowest[i] + whole - longest_alone));
  while (speeds.size() > 1 && speeds.back() < speeds[speeds.size() - 2] * (1 + 1e-9)) speeds.pop_back();
  return speeds;
}

double unlimited_delay(const Network& network, const Block& block) {
  double delay = 0;
  for (const InnerVisit& visit : visits_in(network, block, 0)) {
    const Flow& flow = network.flows[visit.flow];
    const Center& center = network.centers[flow.center];
    if (!center.queue) continue;
    const double work = std::min(total_of(network, center).work, (1 - 1e-9) * saturated_speed(*center.queue));
    const Stretch stretch = stretch_of(*center.queue, poisson_occupancy(*center.queue, work).found);
    delay += visit.count * flow.service.moments.mean * (stretch.wait + stretch.in_service - 1);
  }
  return delay;
}

}  // namespace headway::solvers
