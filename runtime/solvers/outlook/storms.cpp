#include "runtime/solvers/outlook/storms.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "runtime/base/overloaded.hpp"
#include "runtime/base/text.hpp"
#include "runtime/solvers/network/passes.hpp"
#include "runtime/solvers/outlook/time_scales.hpp"

namespace headway::solvers {
namespace {

using Term = OfferedLoad::Term;

/// The network with a standing backlog at one device. The network is as it was once this is gone.
class Storm {
 public:
  Storm(OfferedLoad& offered, const Center& center)
      : offered_(offered),
        network_(offered.network),
        center_(center),
        states_(network_.states),
        traffic_(network_.traffic),
        wait_(std::min(room_at(offered, center), 1e9)),
        expiries_(states_.size()) {
    // A choice that the request's variables make comes out the same in every attempt.
    is_fated_ = offered.count_ahead([](const graph::Node& node) {
      return std::holds_alternative<graph::Branch>(node.step) || std::holds_alternative<graph::Loop>(node.step);
    });
    offered.solve_backward([&](StateId id, const StateValues& late) { return lateness(id, late); });
    times_ = offered.solve_backward([&](StateId id, const StateValues& ahead) { return Term{time_at(id, ahead)}; });
    for (Traffic& traffic : network_.traffic) {
      if (traffic.users > 0 && traffic.rate > 0)
        traffic.rate = std::min(traffic.rate, traffic.users / (traffic.pause.mean + times_[*traffic.entry]));
    }
    solve_traffic(network_);
  }
  Storm(const Storm&) = delete;
  Storm& operator=(const Storm&) = delete;
  ~Storm() {
    network_.states = std::move(states_);
    network_.traffic = std::move(traffic_);
  }

  /// What cancelling takes out of the queue adds nothing to the backlog.
  double load() {
    return offered_.load_of(center_, [&](const Flow& flow) { return !offered_.scope_of(flow.state).can_be_cancelled; });
  }

  /// A pool around a timeout lets only so many requests retry at once.
  double load_through_pools() {
    for (const Center& pool : network_.centers) {
      if (!pool.is_block || !pool.queue || &pool == &center_) continue;
      double wanted = 0;
      for (const FlowId id : pool.flows) {
        const StateId body = network_.states[network_.flows[id].state].next.front().to;
        if (times_[body] < wait_ / 1000) wanted += network_.flows[id].rate * times_[body];
      }
      for (const FlowId id : pool.flows)
        network_.states[network_.flows[id].state].next.front().chance = std::min(1.0, pool.queue->servers / wanted);
    }
    solve_traffic(network_);
    return load();
  }

 private:
  bool is_at_device(StateId id) const { return device_of(network_.node_of(id)) == center_.device; }
  double mean_of(const graph::Formula& time) const { return network_.random.moments(time.expr).mean; }

  /// The chance that a request fails, or waits behind the backlog, from this state to the end of its block.
  Term lateness(StateId id, const StateValues& late) {
    const auto with = [](double chance) { return Term{chance, 1 - chance}; };
    if (is_at_device(id)) return with(1);
    std::vector<Transition>& ways = network_.states[id].next;
    return std::visit(
        Overloaded{
            [&](const graph::Timeout& timeout) {
              return retry(id, timeout, mean_of(timeout.time) < wait_ ? late[ways[0].to] : 0);
            },
            [&](const graph::Hedge& hedge) {
              const double first = late[ways[0].to];
              if (mean_of(hedge.after) < wait_) ways[0].chance = is_fated_[ways[0].to] > 0 && first > 0 ? 2 : 1 + first;
              return with(first * first);
            },
            [&](const graph::Fork& fork) {
              double mean = 0;
              double none = 1;
              for (size_t arm = 0; arm < fork.arms.size(); ++arm) {
                mean += late[ways[arm].to] / static_cast<double>(fork.arms.size());
                none *= std::pow(1 - late[ways[arm].to], fork.copies);
              }
              const auto all = static_cast<double>(fork.branches());
              return with(fork.wait >= all ? 1 - none
                                           : binomial_tail(all, std::clamp(mean, 0.0, 1.0), all - fork.wait + 1));
            },
            [&](const OneOf<graph::Batch, graph::Hold, graph::Call> auto&) { return with(late[ways[0].to]); },
            [&](const graph::Async&) { return with(0); },
            [&](const PlainStep auto&) { return with(0); },
        },
        network_.node_of(id).step);
  }

  /// A timeout's ways lead into its body, on, and to its fallback.
  Term retry(StateId id, const graph::Timeout& timeout, double late) {
    std::vector<Transition>& ways = network_.states[id].next;
    const double most = timeout.retries + 1.0;
    const bool fated = late > 1 - 1e-9 || (late > 0 && is_fated_[ways[0].to] > 0);
    const double exhausted = fated ? std::min(1.0, late) : std::pow(late, most);
    ways[0].chance = fated ? most : (1 - exhausted) / (1 - late);
    ways[1].chance = 1 - exhausted;
    expiries_[id] = ways[0].chance * late;
    if (!timeout.fallback) return {exhausted};
    ways[2].chance = exhausted;
    // The fallback is of no use to a timeout further out that has given up by then.
    return most * mean_of(timeout.time) < offered_.scope_of(id).deadline ? Term{} : Term{exhausted, 1 - exhausted};
  }

  double time_at(StateId id, const StateValues& ahead) const {
    if (is_at_device(id)) return wait_;
    const auto* timeout = std::get_if<graph::Timeout>(&network_.node_of(id).step);
    if (timeout == nullptr || expiries_[id] == 0) return offered_.time_at(id, ahead);
    const double attempt = std::min(mean_of(timeout->time), ahead[network_.states[id].next[0].to]);
    return (expiries_[id] * attempt) + ((network_.states[id].next[0].chance - 1) * mean_of(timeout->backoff));
  }

  OfferedLoad& offered_;
  Network& network_;
  const Center& center_;
  IdVector<StateId, RouteState> states_;
  IdVector<graph::WorkloadId, Traffic> traffic_;
  /// Behind the backlog.
  double wait_;
  StateValues is_fated_;
  /// At each timeout, for each entry.
  StateValues expiries_;
  StateValues times_;
};

/// Those that would have the most to do if every attempt were made. Under lcfs and sjf a new attempt passes the
/// backlog.
std::vector<const Center*> suspects(OfferedLoad& offered) {
  constexpr size_t most = 8;
  const Network& network = offered.network;
  std::multimap<double, const Center*, std::greater<>> ranked;
  for (const Center& center : network.centers) {
    const auto attempts_of = [&](FlowId id) {
      const Scope& scope = offered.scope_of(network.flows[id].state);
      // Users who give up on an attempt go on to send the next, with or without retries.
      const bool goes_on = std::isfinite(scope.deadline) && network.is_of_users(id);
      return scope.can_be_cancelled ? 1 : std::max(scope.most_attempts, goes_on ? 2.0 : 1.0);
    };
    if (!center.queue || total_of(network, center).rate == 0 || center.queue->discipline == graph::Discipline::Lcfs ||
        center.queue->discipline == graph::Discipline::ShortestJobFirst)
      continue;
    const double attempts = attempts_of(std::ranges::max(center.flows, {}, attempts_of));
    const double load = load_of(network, center);
    if (attempts > 1 && load < 1) ranked.emplace(load * attempts, &center);
  }
  std::vector<const Center*> centers;
  for (const auto& [load, center] : ranked) {
    if (centers.size() < most) centers.push_back(center);
  }
  return centers;
}

std::string describe_load(const Network& network, const Center& center, double factor) {
  constexpr size_t most_named = 3;
  std::set<graph::WorkloadId> senders;
  for (const FlowId id : center.flows) senders.insert(network.flows[id].workload);
  std::vector<std::string> loads;
  for (const graph::WorkloadId id : senders) {
    const Traffic& traffic = network.traffic[id];
    loads.push_back(fmt::format("{} for '{}'",
                                traffic.users > 0 ? format_number(std::ceil(traffic.users * factor)) + " users"
                                                  : format_quantity(traffic.rate * factor, dimensions::rate),
                                network.graph.workloads[id].name));
  }
  return loads.size() > most_named ? format_percent(factor) + " of this load" : join_words(loads, "and");
}

}  // namespace

std::optional<std::string> describe_storm(OfferedLoad& offered) {
  Network& network = offered.network;
  const Center* worst = nullptr;
  double highest = 1;
  for (const Center* center : suspects(offered)) {
    {
      Storm storm(offered, *center);
      const double load = storm.load();
      if (load > highest * (1 + 1e-9) && storm.load_through_pools() > 1)
        std::tie(worst, highest) = std::pair(center, load);
    }
    solve_traffic(network);
  }
  if (worst == nullptr) return std::nullopt;
  return fmt::format(
      "The model is metastable. Once a backlog at {} makes attempts late, abandoned and repeated ones raise its load "
      "from {} to {}, and the backlog never clears. It recovers only below {}. Cancel late attempts, retry less, or "
      "keep the queue short.",
      network.name_of(*worst), format_percent(load_of(network, *worst)), format_percent(highest),
      describe_load(network, *worst, 1 / highest));
}

}  // namespace headway::solvers
