#include "runtime/solvers/outlook/time_scales.hpp"

#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

/// A smaller share of a device's work, or of a workload's time, is not waited for.
constexpr double negligible = 1e-3;

double common_period(const std::vector<double>& periods) {
  constexpr int most_repeats = 100;
  const double longest = std::ranges::max(periods);
  for (int repeats = 1; repeats <= most_repeats; ++repeats) {
    // What is left over of a period that is far shorter does not matter.
    const auto fits = [&](double period) {
      return std::abs(std::remainder(repeats * longest, period)) < 1e-3 * longest;
    };
    if (std::ranges::all_of(periods, fits)) return repeats * longest;
  }
  return longest;
}

/// A tail too heavy for a variance is dealt with elsewhere, and counts as exponential here.
double finite_scv(const Moments& moments) { return std::isfinite(moments.second) ? moments.scv() : 1; }

double variance_of(const Moments& moments) { return finite_scv(moments) * moments.mean * moments.mean; }

/// Of the time of a visit or a pause.
double own_variance(const OfferedLoad& offered, StateId state) {
  const Network& network = offered.network;
  double second = 0;
  for (const Flow& flow : network.flows_at(network.states[state])) {
    const Moments& service = flow.service.moments;
    if (!network.centers[flow.center].is_block)
      second += flow.share * network.centers[flow.center].copies * (variance_of(service) + std::pow(service.mean, 2));
  }
  const double mean = offered.own_time(state);
  return std::max(0.0, std::min(second, mean * offered.scope_of(state).cancelled_after) - (mean * mean));
}

/// The time from a request's arrival to some point of its route.
struct Lag {
  double mean = 0;
  double variance = 0;

  /// All but a thousandth of an exponential time.
  double nearly_all() const { return mean + (6 * std::sqrt(variance)); }
};

Lag later(const Lag& a, const Lag& b) { return a.nearly_all() < b.nearly_all() ? b : a; }

bool matters(const OfferedLoad& offered, StateId id, const IdVector<CenterId, double>& work) {
  const Network& network = offered.network;
  const RouteState& state = network.states[id];
  const double response = offered.time_ahead()[*network.traffic[state.workload].entry];
  if (offered.scope_of(id).awaited && state.visits * offered.own_time(id) > negligible * response) return true;
  return (state.visits > 0 && std::holds_alternative<graph::Lookup>(offered.network.node_of(id).step)) ||
         std::ranges::any_of(network.flows_at(state), [&](const Flow& flow) {
           return network.centers[flow.center].device &&
                  flow.rate * flow.service.moments.mean > negligible * work[flow.center];
         });
}

/// Along the slowest way through the routes. A loop counts as one step, with an exponential number of rounds.
double longest_lag(const OfferedLoad& offered) {
  const Network& network = offered.network;
  IdVector<CenterId, double> work;
  for (const Center& center : network.centers) work.add(total_of(network, center).work);
  IdVector<StateId, Lag> reached(network.states.size());
  Lag longest;
  for (const std::vector<uint32_t>& component : offered.components()) {
    Lag start;
    Lag own;
    double entries = 0;
    for (const uint32_t member : component) entries = std::max(entries, offered.occasions(StateId(member)));
    if (entries == 0) continue;
    for (const uint32_t member : component) {
      const StateId id(member);
      const double rounds = component.size() > 1 ? network.states[id].visits / entries : 1;
      start = later(start, reached[id]);
      own.mean += rounds * offered.time_at(id, offered.time_ahead());
      own.variance += rounds * own_variance(offered, id);
    }
    if (component.size() > 1) own.variance += own.mean * own.mean;
    const Lag end{start.mean + own.mean, start.variance + own.variance};
    for (const uint32_t member : component) {
      const RouteState& state = network.states[StateId(member)];
      if (matters(offered, StateId(member), work)) longest = later(longest, end);
      for (const auto& [to, chance, enters, falls_back] : state.next) {
        if (state.visits * chance > negligible * offered.occasions(to))
          reached[to] = later(reached[to], enters && component.size() == 1 ? start : end);
      }
    }
  }
  return longest.nearly_all();
}

/// Tokens that the start has made warm stay so for this long.
double longest_keep_warm(const graph::Graph& graph) {
  double longest = 0;
  for (const graph::Device& device : graph.devices) {
    const auto* pool = std::get_if<graph::Pool>(&device.kind);
    if (pool != nullptr && pool->keep_warm && std::isfinite(*pool->keep_warm))
      longest = std::max(longest, *pool->keep_warm);
  }
  return longest;
}

void add_users(const OfferedLoad& offered, results::Outlook& outlook) {
  const Network& network = offered.network;
  IdVector<graph::WorkloadId, double> variances(network.traffic.size());
  for (const StateId id : network.states.ids()) {
    const double visits = offered.scope_of(id).awaited ? network.states[id].visits : 0;
    const double by_choice = std::max(0.0, 1 - visits) * std::pow(offered.own_time(id), 2);
    variances[network.states[id].workload] += visits * (own_variance(offered, id) + by_choice);
  }
  for (const graph::WorkloadId id : network.traffic.ids()) {
    const Traffic& traffic = network.traffic[id];
    const double length = traffic.users > 1 ? traffic.pause.mean + offered.time_ahead()[*traffic.entry] : 0;
    if (!(length > 0) || std::isinf(length)) continue;
    // Each user's phase diffuses round the cycle.
    const double variance = variances[id] + variance_of(traffic.pause);
    outlook.users[id] = {length, std::pow(length, 3) / (2 * std::pow(std::numbers::pi, 2) * variance)};
  }
}

/// A batch waits until it is full or has lingered. Whether its batcher keeps up is for the run to show.
void add_batches(const Network& network, results::Outlook& outlook) {
  double longest = 0;
  for (const RouteState& state : network.states) {
    const auto* batch = std::get_if<graph::Batch>(&network.graph.nodes[state.node].step);
    const double rate = network.traffic[state.workload].rate * state.visits;
    if (batch == nullptr || rate == 0) continue;
    const auto& batcher = std::get<graph::Batcher>(network.graph.devices[batch->batcher].kind);
    const double filling = 1 / (rate * state.next.front().chance);
    longest = std::max(longest, std::min(network.graph.exprs[batcher.linger.expr].value, filling));
    outlook.surely_stable = false;
    outlook.events += rate;
    const double members = network.graph.devices[batch->batcher].members;
    outlook.full_batches += members * batcher.in_flight / state.next.front().chance;
  }
  outlook.lag += longest;
}

/// What changes in the load, and outages, do at one center.
struct Swings {
  /// The load at its highest.
  double peak = 0;
  /// What they add to the variance of the work, over a long time.
  double of_bursts = 0;
  double of_outages = 0;
  /// The work that piles up during the peaks of a profile.
  double pile = 0;
};

class QueueSurvey {
 public:
  QueueSurvey(OfferedLoad& offered, const Center& center)
      : offered_(offered), network_(offered.network), center_(center), total_(total_of(network_, center)) {
    const double load = load_of(network_, center);
    per_second_ = total_.work > 0 ? load / total_.work : 0;
    for (const Flow& flow : network_.flows_at(center)) {
      visits_[flow.workload] += network_.states[flow.state].visits * flow.share;
      shares_[flow.workload] += flow.rate * flow.service.moments.mean * per_second_;
    }
  }

  void add_to(results::Outlook& outlook) {
    const auto is_open = [&](const Flow& flow) { return !waits_for_users(flow); };
    results::QueueOutlook queue{{center_.device, center_.member}, offered_.load_of(center_, is_open)};
    queue.room = room_at(offered_, center_);
    if (!rests_on_estimates(network_, center_)) {
      queue.load_unless_failing =
          (1 - (total_.service.exact ? 0 : negligible)) * offered_.load_of(center_, [&](const Flow& flow) {
            return offered_.is_reliable(flow, Certainty::UnlessFailing);
          });
    }
    const Swings swings = find_swings(queue.load);
    queue.variance = variance_of_work() + swings.of_outages;
    if (swings.peak < 1) add_clump(queue, swings.peak, outlook);
    queue.variance += swings.of_bursts;
    if (swings.peak >= 1) add_clump(queue, queue.load, outlook);
    if (queue.load == 0) return;
    const bool known = is_known();
    const bool alone = !any_flow([&](const Flow& flow) { return waits_for_users(flow); });
    // Batches grow as their device fills, so it can be busy all the time and still be far from its limit.
    const bool batched = any_flow([&](const Flow& flow) { return offered_.scope_of(flow.state).is_batched; });
    if ((!known || queue.load >= 1) && alone && !batched && !center_.model && center_.queue->speedup.empty() &&
        std::isinf(queue.room))
      queue.utilization_when_full = center_.availability;
    if (std::isinf(queue.room) && (!known || !alone || queue.load >= 1)) outlook.surely_stable = false;
    const double pile = std::min(swings.pile, queue.room) * center_.copies / work_of_visit();
    if (known && queue.load < 1 && pile > outlook.peak_backlog)
      std::tie(outlook.peak_backlog, outlook.peak_place) = std::pair(pile, queue.subject);
    outlook.queues.push_back(queue);
  }

 private:
  bool waits_for_users(const Flow& flow) const {
    return network_.traffic[flow.workload].users > 0 && offered_.scope_of(flow.state).awaited;
  }
  bool any_flow(const std::function<bool(const Flow&)>& test) const {
    return std::ranges::any_of(center_.flows, [&](FlowId id) { return test(network_.flows[id]); });
  }
  double work_of_visit() const { return total_.service.mean * per_second_; }

  /// Only a cycle of its own servers can be foreseen.
  bool has_known_duty() const {
    const graph::Device& device = network_.graph.devices[*center_.device];
    const graph::Level* level = facts_of(device).level;
    return !device.active && (level == nullptr || !level->values.empty()) &&
           !(device.owner && has_changing_duty(network_.graph, device.owner->component));
  }

  bool is_known() const {
    return has_known_duty() && !center_.is_block && !rests_on_estimates(network_, center_) &&
           !offered_.services.blocks && !any_flow([&](const Flow& flow) {
             return !offered_.is_reliable(flow, Certainty::Sure) || offered_.scope_of(flow.state).most_attempts > 1 ||
                    network_.states[flow.state].visits == 0;
           });
  }

  double variance_of_work() const {
    double variance = 0;
    for (const Flow& flow : network_.flows_at(center_)) {
      if (flow.rate == 0) continue;
      const Moments& service = flow.service.moments;
      const double visits = visits_.at(flow.workload);
      // A stream that is split at random comes closer to Poisson, and visits that come in a series act as one.
      const Traffic& traffic = network_.traffic[flow.workload];
      const double counts = traffic.at_once.mean * (finite_scv(traffic.pause) + traffic.at_once.scv());
      const double gaps = std::lerp(1, counts, std::min(1.0, visits));
      const double series = network_.states[flow.state].visits * flow.share / offered_.occasions(flow.state);
      const double spread =
          std::min(variance_of(service), service.mean * offered_.scope_of(flow.state).cancelled_after);
      variance += flow.rate * (spread + (gaps * service.mean * service.mean)) * std::max({1.0, visits, series});
    }
    return std::isfinite(variance) ? variance * per_second_ * per_second_ : 0;
  }

  Swings find_swings(double load) const {
    Swings swings{load};
    for (const auto& [workload, share] : shares_) {
      const auto* source = std::get_if<graph::Modulated>(&network_.graph.workloads[workload].source);
      if (source == nullptr) continue;
      const double cycle = std::accumulate(source->durations.begin(), source->durations.end(), 0.0);
      const Traffic& traffic = network_.traffic[workload];
      const auto extra = [&, part = share, mean = traffic.rate / traffic.at_once.mean](double rate) {
        return part * ((rate / mean) - 1);
      };
      swings.peak += extra(std::ranges::max(source->rates));
      double backlog = 0;
      // Twice round, for a peak that spans the end of the cycle.
      for (size_t i = 0; i < 2 * source->rates.size(); ++i) {
        const double more = extra(source->rates[i % source->rates.size()]);
        const double duration = source->durations[i % source->rates.size()];
        backlog = std::max(0.0, backlog + ((load + more - 1) * duration));
        if (source->bursts) {
          swings.of_bursts += std::pow(more * duration, 2) / (2 * cycle);
        } else {
          swings.pile = std::max(swings.pile, backlog);
        }
      }
    }
    if (const auto& outages = center_.queue->outages) {
      const Moments up = network_.random.moments(outages->uptime.expr);
      const Moments down = network_.random.moments(outages->downtime.expr);
      const double idle = (1 - center_.availability) / center_.availability;
      swings.of_outages = (variance_of(down) + (idle * idle * variance_of(up))) / (up.mean + down.mean);
    }
    return swings;
  }

  /// A backlog that has reached the limit stays near it for a while. A drop takes work away; a timeout does not.
  void add_clump(const results::QueueOutlook& queue, double load, results::Outlook& outlook) const {
    if (work_of_visit() == 0) return;
    const bool times_out =
        any_flow([&](const Flow& flow) { return std::isfinite(offered_.scope_of(flow.state).deadline); });
    const double relaxation = queue.relaxation_time(load);
    const double in_a_swing = std::isfinite(relaxation) ? total_.rate * relaxation : 0;
    double clump = times_out ? in_a_swing : 0;
    if (center_.queue->is_bounded() && queue.variance > 0)
      clump = std::max(clump, std::min(queue.variance / (2 * std::abs(1 - load)), queue.room) / work_of_visit());
    outlook.loss_clump = std::max(outlook.loss_clump, std::min(1 + clump, most_present(network_, center_)));
    outlook.late_clump =
        std::max({outlook.late_clump, outlook.loss_clump, std::min(1 + in_a_swing, most_present(network_, center_))});
  }

  OfferedLoad& offered_;
  Network& network_;
  const Center& center_;
  Total total_;
  /// The seconds of the whole device that a second of service takes.
  double per_second_ = 0;
  /// Each workload's visits for a request, and its part of the load.
  std::map<graph::WorkloadId, double> visits_;
  std::map<graph::WorkloadId, double> shares_;
};

}  // namespace

void add_cycles(const graph::Graph& graph, results::Outlook& outlook) {
  std::vector<double> periods;
  const auto add = [&](double cycle, bool varies) {
    if (!varies) periods.push_back(cycle);
    if (varies && std::isfinite(cycle)) outlook.random_cycle = std::max(outlook.random_cycle, cycle);
  };
  for (const graph::Workload& workload : graph.workloads) {
    if (const auto* load = std::get_if<graph::Modulated>(&workload.source))
      add(std::accumulate(load->durations.begin(), load->durations.end(), 0.0), load->bursts);
    if (const auto* periodic = std::get_if<graph::Periodic>(&workload.source)) {
      const double period = graph.exprs[periodic->period.expr].value;
      add(period, false);
      outlook.control_period = std::max(outlook.control_period, period);
    }
  }
  for (const graph::Level* level : levels_in(graph)) {
    if (!level->durations.empty()) add(level->period(), false);
  }
  std::optional<RandomVariables> random;
  for (const graph::Device& device : graph.devices) {
    const graph::Queue* queue = queue_in(device);
    if (queue == nullptr || !queue->outages) continue;
    if (!random) random.emplace(graph.exprs);
    const auto [up, down] = *queue->outages;
    add(random->moments(up.expr).mean + random->moments(down.expr).mean,
        !graph::constant_value(graph.exprs, up.expr) || !graph::constant_value(graph.exprs, down.expr));
  }
  if (!periods.empty()) outlook.period = common_period(periods);
}

double room_at(const OfferedLoad& offered, const Center& center) {
  const Network& network = offered.network;
  const double rate = total_of(network, center).rate;
  const double load = rate > 0 ? load_of(network, center) : 0;
  double room = 0;
  for (const Flow& flow : network.flows_at(center))
    room = std::max(room, offered.longest_wait(flow.state) * std::max(1.0, load));
  return center.queue->capacity && rate > 0 ? std::min(room, *center.queue->capacity * load / rate) : room;
}

void add_time_scales(OfferedLoad& offered, results::Outlook& outlook) {
  const Network& network = offered.network;
  outlook.lag = longest_lag(offered) + longest_keep_warm(network.graph);
  add_users(offered, outlook);
  // Priorities can starve a network whose every device has time to spare, and users can leave any amount of work
  // behind.
  outlook.surely_stable = count_users(network.graph) == 0 &&
                          std::ranges::all_of(network.flows, [](const Flow& flow) { return flow.priority == 0; });
  for (const Traffic& traffic : network.traffic) outlook.requests += traffic.rate;
  outlook.events = outlook.requests;
  add_batches(network, outlook);
  for (const Center& center : network.centers) {
    if (!center.is_block) outlook.events += center.copies * total_of(network, center).rate;
    if (center.queue && total_of(network, center).rate > 0) QueueSurvey(offered, center).add_to(outlook);
    const bool is_opaque = center.device && !center.queue && is_storage(network.graph.devices[*center.device]);
    const bool is_fallback = center.queue && total_of(network, center).rate == 0;
    if ((is_opaque || is_fallback) && !center.flows.empty()) outlook.surely_stable = false;
  }
}

}  // namespace headway::solvers
