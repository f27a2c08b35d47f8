// The fixed point of the whole network. Each round solves the traffic, then each queue by the best formula that
// applies, then the blocks from the inside out, and last the users' throughput. Most networks need one round.
//
// A timeout makes a loop of these: longer waits bring more retries, which bring longer waits. The rounds start from no
// retries, so they find the lowest solution.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/blocks.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

bool is_bounded(const Center& center) { return center.queue && center.queue->is_bounded() && !center.has_users; }

/// Drops thin the flows, and the flows decide the drops.
void solve_drops(Network& network) {
  constexpr int most_rounds = 2000;
  for (int round = 0; round < most_rounds; ++round) {
    solve_traffic(network);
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

/// Approximate MVA adds a residual service to every visit, though a request that comes straight back meets none.
bool misleads_mva(Network& network) {
  const auto is_visited = [](const Center& center) { return center.has_users && center.queue; };
  const auto is_plain = [&](const Center& center) {
    return !is_visited(center) || (is_station(network, center) && total_of(network, center).same_priority);
  };
  const auto has_residuals = [&](const Center& center) { return is_visited(center) && !center.product_form; };
  if (std::ranges::count_if(network.traffic, [](const Traffic& traffic) { return traffic.users > 0; }) < 2 ||
      std::ranges::none_of(network.centers, has_residuals))
    return false;
  solve_closed_centers(network);
  find_revisits(network);
  return std::ranges::all_of(network.centers, is_plain) &&
         std::ranges::any_of(network.centers,
                             [&](const Center& center) { return has_residuals(center) && center.revisits > 1.1; });
}

/// Closed networks of plain queues have methods of their own, some of them exact. Otherwise users are finite sources.
bool has_plain_users(const Network& network) {
  return std::ranges::none_of(network.flows, [&](const Flow& flow) {
    const Center& center = network.centers[flow.center];
    const Traffic& traffic = network.traffic[flow.workload];
    if (traffic.users == 0) return center.has_users && center.queue && !traffic.poisson && is_station(network, center);
    return network.states[flow.state].nested || center.is_block || center.room ||
           (center.queue && (center.queue->capacity || flow.policy));
  });
}

class Rounds {
 public:
  Rounds(Network& network, LookupModel& lookups) : network_(network), lookups_(lookups), blocks_(network) {}

  void run() {
    constexpr int most_rounds = 150;
    settle_lookups(network_, lookups_);
    for (Flow& flow : network_.flows) flow.in_service = flow.service.moments.mean;
    require_stable_open_load(Suspects::BeforeDrops);
    solve_drops(network_);
    plain_users_ = has_plain_users(network_) && !misleads_mva(network_);
    if (!plain_users_) start_users();
    std::vector<double> before = figures();
    for (int round = 0;; ++round) {
      // Later steps are shorter, so that swings die down.
      weight_ = round < 2 ? 1 : std::max(0.1, 0.9 / (1 + (round / 12.0)));
      solve_round(round);
      const double lookups = lookups_.update();
      const std::vector<double> after = figures();
      double change = 0;
      for (size_t i = 0; i < after.size(); ++i) change = std::max(change, std::abs(after[i] - before[i]));
      before = after;
      if (change < 1e-3 * weight_ && (lookups < 1e-6 || round >= 40)) break;
      if (round == most_rounds) throw Unsupported("its waits, retries and drops do not converge");
    }
    blocks_.finish();
    require_slight_blocking();
  }

 private:
  /// What one round hands to the next, in units in which 0.001 is negligible.
  std::vector<double> figures() const {
    std::vector<double> all;
    for (const Center& center : network_.centers) all.push_back(center.dropped);
    for (const Traffic& traffic : network_.traffic)
      all.push_back(plain_users_ ? 0 : std::log(std::max(traffic.rate, 1e-300)));
    for (const Flow& flow : network_.flows) {
      const Center& center = network_.centers[flow.center];
      const bool feeds_back = flow.cutoff || (flow.customers && (!plain_users_ || network_.states[flow.state].nested));
      all.push_back(feeds_back && center.device ? std::log(std::max(flow.wait + flow.in_service, 1e-300)) / 3 : 0);
    }
    for (const RouteState& state : network_.states) {
      for (const Transition& way : state.next) all.push_back(way.chance);
    }
    return all;
  }

  /// Users cannot overload anything, except by work that they do not wait for.
  void require_stable_open_load(Suspects suspects) {
    blocks_.tell_visits();
    for (Flow& flow : network_.flows)
      flow.rate = flow.customers && network_.traffic[flow.workload].users > 0 ? 0 : flow.rate;
    require_stability(network_, suspects);
    solve_traffic(network_);
  }

  void start_users() {
    const Streams streams(network_);
    for (Flow& flow : network_.flows) {
      if (network_.centers[flow.center].queue)
        flow.time = {network_.centers[flow.center].model ? LogPmf::at(flow.in_service)
                                                         : shape_of(network_, flow.service)};
    }
    blocks_.solve(streams, 0);
    update_users();
  }

  void solve_round(int round) {
    constexpr int rounds_for_revisits = 4;
    if (plain_users_) {
      for (Traffic& traffic : network_.traffic) traffic.rate = traffic.users > 0 ? 0 : traffic.rate;
    }
    solve_traffic(network_);
    if (std::ranges::all_of(network_.centers, [](const Center& center) { return !is_bounded(center) || center.exact; }))
      solve_drops(network_);
    require_stable_open_load(Suspects::All);
    for (Flow& flow : network_.flows) flow.time.reset();
    if (plain_users_) solve_closed_centers(network_);
    if (round < rounds_for_revisits) find_revisits(network_);
    const Streams streams(network_);
    stations_ = 0;
    for (const CenterId id : network_.centers.ids()) {
      if (!network_.centers[id].is_block) solve_center(streams, id);
    }
    add_outages(network_);
    add_bursts(network_);
    add_groups(network_);
    if (!blocks_.empty()) blocks_.solve(streams, weight_);
    if (!plain_users_) update_users();
  }

  void solve_center(const Streams& streams, CenterId id) {
    constexpr size_t most_stations = 400;
    Center& center = network_.centers[id];
    const auto any_flow = [&](auto test) { return std::ranges::any_of(network_.flows_at(center), test); };
    const bool is_solved = plain_users_ && center.has_users && center.queue;
    const bool has_sources = center.queue && any_flow([](const Flow& flow) { return flow.customers.has_value(); });
    if (center.model && has_sources) {
      solve_device_for_sources(network_, id, is_solved ? Means::Keep : Means::Replace, weight_);
      return;
    }
    const bool picks =
        any_flow([](const Flow& flow) { return flow.policy && flow.policy != graph::Policy::RoundRobin; });
    const bool is_special = center.queue && (has_sources || picks || center.room ||
                                             any_flow([](const Flow& flow) { return flow.cutoff.has_value(); }));
    if (is_special && !is_solved) {
      if (is_station(network_, center)) {
        solve_station(network_, streams, id, Means::Replace, weight_);
        return;
      }
      if (total_of(network_, center).work > 0 && (has_sources || picks || center.room || !center.model))
        throw Unsupported(
            fmt::format("it has no formula for {} with {}", network_.name_of(center),
                        has_sources ? "users or holders that also fork, drop or choose"
                                    : (picks ? "a choice by the length of queues" : "blocking or cancelled visits")),
            network_.graph.devices[*center.device].span);
    }
    const double dropped = center.dropped;
    if (!is_solved) solve_open_center(network_, center);
    const bool is_complete = !any_flow([](const Flow& flow) { return flow.rate > 0 && !flow.distributions.response; });
    if (is_complete || !is_station(network_, center) || ++stations_ > most_stations) return;
    const bool is_final = is_solved || center.exact;
    if (!is_final) center.dropped = dropped;
    try {
      solve_station(network_, streams, id, is_final ? Means::Keep : Means::Replace, is_bounded(center) ? weight_ : 1);
    } catch (const Unsupported&) {
      // It has its means already.
      if (!is_solved) solve_open_center(network_, center);
    }
  }

  void update_users() {
    solve_traffic(network_);
    IdVector<graph::WorkloadId, double> cycles;
    for (const Traffic& traffic : network_.traffic) cycles.add(traffic.pause.mean);
    for (const Flow& flow : network_.flows) {
      const Center& center = network_.centers[flow.center];
      if (network_.is_closed(flow))
        cycles[flow.workload] += network_.states[flow.state].visits * flow.share * center.copies *
                                 (1 - center.dropped) * (flow.wait + flow.in_service);
    }
    for (const graph::WorkloadId id : network_.traffic.ids()) {
      Traffic& traffic = network_.traffic[id];
      if (traffic.users == 0) continue;
      if (!(cycles[id] > 0) || std::isinf(cycles[id]))
        throw Unsupported(
            fmt::format("a cycle of '{}' has no finite, positive mean", network_.graph.workloads[id].name));
      traffic.rate = traffic.users / cycles[id];
      traffic.rate_exact = false;
    }
    solve_traffic(network_);
  }

  /// A blocked request keeps the server that it has just used, which a longer line leaves out.
  void require_slight_blocking() const {
    for (const Center& center : network_.centers) {
      if (!center.room || center.flows.empty()) continue;
      std::vector<uint32_t> states;
      for (const Flow& flow : network_.flows_at(center)) states.push_back(flow.state.index);
      const std::vector<bool> before = reachable(reversed(state_graph(network_)), states);
      for (const Flow& flow : network_.flows) {
        const Center& other = network_.centers[flow.center];
        if (!before[flow.state.index] || &other == &center || !other.queue) continue;
        const double held =
            total_of(network_, center).rate * center.copies * center.blocked / (other.copies * other.queue->servers);
        if (held > (other.queue->capacity || other.room ? 0.02 : 2) * (1 - std::min(0.99, load_of(network_, other))))
          throw Unsupported(
              fmt::format("the blocking at {} holds up {} too much", network_.name_of(center), network_.name_of(other)),
              network_.graph.devices[*center.device].span);
      }
    }
  }

  Network& network_;
  LookupModel& lookups_;
  Blocks blocks_;
  bool plain_users_ = true;
  double weight_ = 1;
  size_t stations_ = 0;
};

}  // namespace

void settle(Network& network, LookupModel& lookups) {
  solve_traffic(network);
  Rounds(network, lookups).run();
}

}  // namespace headway::solvers
