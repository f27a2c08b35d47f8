// A fork's time by the method of formulas/fork_join.hpp. Each arm is its service times and one wait.
//
// Two exponential pauses of 10 ms, side by side, take 15 ms.
#include <algorithm>
#include <cmath>
#include <map>

#include "runtime/solvers/formulas/fork_join.hpp"
#include "runtime/solvers/network/block.hpp"

namespace headway::solvers {
namespace {

Pmf arm_pmf(const Network& network, const Block& block, size_t arm, const DistributionOf& distribution_of) {
  std::vector<std::pair<double, TimeDistributionPtr>> parts;
  for (const Block::Way& way : block.ways) {
    if (way.arm == arm)
      parts.emplace_back(std::max(1e-300, share_of(network, block, way.flow)), way.body.distribution(distribution_of));
  }
  const TimeDistributionPtr distribution = mixture(parts);
  if (!distribution)
    throw Unsupported("it does not know the distribution of the time that a branch of this fork takes",
                      block.node->span);
  return as_pmf(*distribution);
}

uint32_t stragglers_of(const graph::Fork& fork) { return static_cast<uint32_t>(fork.branches()) - fork.wait; }

/// Storage devices and inner forks give a whole response time, which is taken as independent of the other arms.
bool is_whole(const Center& center) { return center.model || (center.is_block && !center.device); }

bool goes_to_all(const Network& network, const Flow& flow) {
  const graph::Formula* member = member_of(network.node_of(flow));
  return member != nullptr && std::ranges::any_of(network.graph.nodes, [&](const graph::Node& node) {
           const auto* fork = std::get_if<graph::Fork>(&node.step);
           return fork != nullptr && fork->index == member->expr;
         });
}

struct ArmWait {
  Wait wait{};
  /// At the queue with the longest wait: its utilization, and the share of its work that comes in step with that of the
  /// other branches.
  double utilization = 0;
  double share = 0;
};

ArmWait wait_of(Network& network, const Block& block, size_t arm) {
  const std::vector<InnerVisit> visits = visits_in(network, block, arm);
  ArmWait result;
  double never = 1;
  std::optional<FlowId> longest;
  double longest_wait = 0;
  for (const InnerVisit& visit : visits) {
    const Flow& flow = network.flows[visit.flow];
    const Center& center = network.centers[flow.center];
    const double wait = visit.count * delay_of(flow);
    if (!center.queue || is_whole(center) || !(wait > 0)) continue;
    result.wait.mean += wait;
    const double chance =
        erlang_c(center.queue->servers, std::min(0.999, load_of(network, center)) * center.queue->servers);
    never *= visit.count < 1 ? 1 - (visit.count * chance) : std::pow(1 - chance, visit.count);
    if (wait > longest_wait) std::tie(longest, longest_wait) = std::pair(visit.flow, wait);
  }
  if (!longest) return result;
  if (!std::isfinite(result.wait.mean))
    throw Unsupported("a branch of this fork has an infinite mean wait", block.node->span);
  const Flow& flow = network.flows[*longest];
  const Center& center = network.centers[flow.center];
  result.wait.chance = std::clamp(1 - never, 1e-9, 0.9999);
  // With several servers, or inside a pool, a wait is close to exponential whatever the service times are.
  const bool one_server = center.queue->servers == 1 && !center.is_block;
  result.wait.services = one_server ? service_pmf(network, center) : std::make_shared<const Pmf>(discretize({}));
  result.utilization = load_of(network, center);
  const double forks = total_of(network, network.centers[block.center]).rate;
  for (const FlowId id : center.flows) {
    const Flow& other = network.flows[id];
    const bool is_own = std::ranges::count(visits, id, &InnerVisit::flow) > 0;
    // Branches that pick one of many members at random meet the same earlier requests only by chance.
    const double together = goes_to_all(network, other) ? 1 : (is_own ? std::min(1.0, other.rate / forks) : 0);
    result.share += together * other.rate * other.service.moments.mean / total_of(network, center).work;
  }
  return result;
}

}  // namespace

Pmf fork_alone(Network& network, const Block& block) {
  const DistributionOf empty = [&](const Flow& flow) { return distribution_alone(network, flow); };
  std::vector<Pieces> arms;
  for (size_t arm = 0; arm < block.arms(); ++arm)
    arms.push_back({block.fork()->copies, arm_pmf(network, block, arm, empty), {}});
  return last_to_finish(arms, 0, stragglers_of(*block.fork()));
}

Pmf fork_under_load(Network& network, const Block& block) {
  const graph::Fork& fork = *block.fork();
  const DistributionOf served = [&](const Flow& flow) {
    return is_whole(network.centers[flow.center]) ? flow.distributions.response
                                                  : service_distribution(network, flow.service);
  };
  std::vector<Pieces> arms;
  std::vector<ArmWait> waits;
  for (size_t arm = 0; arm < block.arms(); ++arm) {
    const ArmWait wait = wait_of(network, block, arm);
    arms.push_back({fork.copies, arm_pmf(network, block, arm, served), wait.wait});
    if (wait.wait.mean > 0) waits.push_back(wait);
  }
  double correlation = 0;
  const auto count = static_cast<uint32_t>(waits.size() * fork.copies);
  for (const auto& [wait, utilization, share] : count > 1 ? waits : std::vector<ArmWait>()) {
    std::vector<double> overlaps(count + 1);
    overlaps[1] = count * (1 - share);
    overlaps[count] = share;
    const double of_work = std::pow(moment(*wait.services, 1), 2) / moment(*wait.services, 2);
    correlation += interpolate_correlation(light_traffic_correlation(*wait.services, wait.chance, count, overlaps),
                                           share * of_work * correlation_kept_by_waits(of_work), utilization) /
                   static_cast<double>(waits.size());
  }
  return last_to_finish(arms, correlation, stragglers_of(fork));
}

bool has_known_tail(const Network& network, const Block& block) {
  for (size_t arm = 0; arm < block.arms(); ++arm) {
    std::map<CenterId, double> counts;
    for (const InnerVisit& visit : visits_in(network, block, arm)) {
      const CenterId id = network.flows[visit.flow].center;
      const Center& center = network.centers[id];
      if (!center.queue || is_whole(center)) continue;
      counts[id] += visit.count;
      if (counts[id] > 1 + 1e-9 || !serves_in_order(*center.queue)) return false;
    }
  }
  return true;
}

}  // namespace headway::solvers
