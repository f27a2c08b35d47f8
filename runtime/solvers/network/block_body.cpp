#include "runtime/solvers/network/block_body.hpp"

#include <algorithm>
#include <map>

namespace headway::solvers {
namespace {

constexpr const char* endless_block = "a block in its routes has no end";

}  // namespace

BlockBody::BlockBody(const Network& network, StateId entry) : network_(&network), states_{entry} {
  std::map<StateId, uint32_t> places{{entry, 0}};
  std::vector<MatrixEntry> arriving;
  for (uint32_t from = 0; from < states_.size(); ++from) {
    for (const auto& [to, chance, enters] : network.states[states_[from]].next) {
      if (enters) continue;
      const auto [place, is_new] = places.emplace(to, states_.size());
      if (is_new) states_.push_back(to);
      onward_.push_back({from, place->second, chance});
      arriving.push_back({place->second, from, chance});
    }
  }
  std::vector<double> start(states_.size());
  start.front() = 1;
  const std::vector<double> counts = solve_or_refuse(arriving, start, endless_block);
  for (size_t i = 0; i < states_.size(); ++i) {
    for (const FlowId id : network.states[states_[i]].flows) {
      const Flow& flow = network.flows[id];
      visits_.push_back({id, counts[i] * flow.share * network.centers[flow.center].copies});
    }
  }
}

Moments BlockBody::alone() const {
  std::vector<double> means(states_.size());
  std::vector<double> seconds(states_.size());
  for (size_t i = 0; i < states_.size(); ++i) {
    for (const Flow& flow : network_->flows_at(network_->states[states_[i]])) {
      means[i] += flow.share * network_->centers[flow.center].copies * flow.service.moments.mean;
      seconds[i] += flow.share * network_->centers[flow.center].copies * flow.service.moments.second;
    }
  }
  const std::vector<double> to_end = solve_or_refuse(onward_, means, endless_block);
  for (size_t i = 0; i < states_.size(); ++i) seconds[i] += 2 * means[i] * (to_end[i] - means[i]);
  return {to_end.front(), solve_or_refuse(onward_, seconds, endless_block).front(), false};
}

TimeDistributionPtr BlockBody::distribution(const DistributionOf& distribution_of) const {
  constexpr size_t most_convolved = 40;
  if (visits_.size() > most_convolved) return fitted(distribution_of);
  Digraph edges(states_.size());
  std::vector<std::vector<double>> chances(states_.size());
  for (const auto& [from, to, chance] : onward_) {
    edges[from].push_back(to);
    chances[from].push_back(chance);
  }
  const auto components = strong_components(edges);
  std::vector<TimeDistributionPtr> rest(states_.size(), zero_time());
  for (size_t c = components.size(); c-- > 0;) {
    if (is_cycle(edges, components[c])) return fitted(distribution_of);
    const uint32_t at = components[c].front();
    std::vector<std::pair<double, TimeDistributionPtr>> later;
    std::vector<std::pair<double, TimeDistributionPtr>> here;
    for (size_t i = 0; i < edges[at].size(); ++i) later.emplace_back(chances[at][i], rest[edges[at][i]]);
    for (const Flow& flow : network_->flows_at(network_->states[states_[at]]))
      here.emplace_back(flow.share * network_->centers[flow.center].copies, distribution_of(flow));
    rest[at] = sum(here.empty() ? zero_time() : mixture(here), later.empty() ? zero_time() : mixture(later));
  }
  return rest.front();
}

TimeDistributionPtr BlockBody::fitted(const DistributionOf& distribution_of) const {
  double mean = 0;
  for (const auto& [id, count] : visits_) {
    const TimeDistributionPtr distribution = distribution_of(network_->flows[id]);
    if (!distribution) return nullptr;
    mean += count * distribution->scale;
  }
  return time_distribution(scaled(discretize({graph::Family::Gamma, 1 / std::clamp(alone().scv(), 1e-4, 1e3)}), mean));
}

double BlockBody::delay() const {
  double total = 0;
  for (const auto& [id, count] : visits_) total += count * delay_of(network_->flows[id]);
  return total;
}

}  // namespace headway::solvers
