// Sums the flows up for each device, member and workload.
//
// Flows of 10 a second that stay 10 ms and of 30 a second that stay 30 ms make a population of 1 and a mean of 25 ms.
#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/elapsed.hpp"
#include "runtime/solvers/network/passes.hpp"
#include "runtime/solvers/network/regions.hpp"

namespace headway::solvers {
namespace {

using results::Subject;
using WeightedDistributions = std::vector<std::pair<double, TimeDistributionPtr>>;

/// Sums over some flows, per second.
struct Sums {
  double offered = 0;
  double dropped = 0;
  double admitted = 0;
  double waiting = 0;
  double in_service = 0;
  double work = 0;
  /// The waiting of those who give up; and the start-ups, and their time.
  double in_vain = 0;
  double cancelled = 0;
  double served_in_vain = 0;
  double blocked = 0;
  double cold = 0;
  double starting = 0;
  /// At storage devices.
  double busy = 0;
  double load = 0;
  WeightedDistributions waits;
  WeightedDistributions responses;
  bool offered_exact = true;
  bool rates_exact = true;
  bool work_exact = true;
  bool times_exact = true;
  bool percentiles_exact = true;
  /// Means over flows that differ depend on their rates.
  size_t flows = 0;

  double population() const { return waiting + in_service + in_vain; }
};

class Collector {
 public:
  Collector(Network& network, results::Analytic& result) : network_(network), graph_(network.graph), result_(result) {}

  void collect() {
    IdVector<DeviceId, std::vector<CenterId>> centers(graph_.devices.size());
    for (const CenterId id : network_.centers.ids()) {
      if (const auto device = network_.centers[id].device) centers[*device].push_back(id);
    }
    const IdVector<DeviceId, std::vector<RegionUse>> uses = uses_of_regions(network_);
    add_workloads();
    add_recoveries();
    for (const Subject& subject : results::device_subjects(graph_)) {
      const DeviceId device = subject.device.value_or(DeviceId());
      if (is_state(graph_.devices[device])) continue;
      if (network_.kinds[device].miss_chance) continue;  // The LookupModel reports on it.
      if (region_in(graph_.devices[device]) != nullptr) {
        add_region(subject, uses[device]);
        if (is_path(graph_.devices[device]) && graph_.named_metrics.has(subject)) add_elapsed(subject);
        continue;
      }
      std::span<const CenterId> own = centers[device];
      if (subject.member && own.size() > 1) own = own.subspan(*subject.member, 1);
      Sums sums;
      for (const CenterId id : own) {
        const Center& center = network_.centers[id];
        for (const Flow& flow : network_.flows_at(center)) {
          if (!subject.workload || flow.workload == subject.workload)
            add(sums, flow, subject.member ? 1 : center.copies);
        }
      }
      // Whoever is blocked waits outside.
      sums.waiting = std::max(0.0, sums.waiting - sums.blocked);
      add_device(subject, graph_.devices[device], sums);
    }
  }

 private:
  void put(const Subject& subject, Quantity quantity, Statistic statistic, double value, bool exact) {
    if (std::isfinite(value)) result_.metrics[{subject, quantity, statistic}] = {value, exact};
    if (std::isinf(value) && exact) result_.infinite.push_back({subject, quantity, statistic});
  }
  void put(const Subject& subject, Quantity quantity, double value, bool exact) {
    put(subject, quantity, Statistic::Value, value, exact);
  }

  /// The distribution is of those that end well, which are the share `served` of all, if that is known.
  void put_spread(const Subject& subject, Quantity quantity, const TimeDistributionPtr& distribution, bool exact,
                  std::optional<Figure> served) {
    if (!distribution) return;
    for (const Statistic statistic : graph_.named_metrics.percentiles(subject, quantity)) {
      const auto [known, is_new] = percentiles_.try_emplace({distribution, statistic.argument});
      if (is_new) known->second = percentile(*distribution, statistic.argument);
      if (const auto figure = known->second) put(subject, quantity, statistic, figure->value, exact && figure->exact);
    }
    for (const Statistic statistic : graph_.named_metrics.statistics(subject, quantity, Statistic::Within)) {
      if (const auto figure = served ? chance_within(*distribution, statistic.argument) : std::nullopt)
        put(subject, quantity, statistic, served->value * figure->value, exact && served->exact && figure->exact);
    }
  }

  const TimeDistributionPtr& mixed(WeightedDistributions parts) {
    const double first = parts.front().first;
    for (auto& [weight, distribution] : parts) weight /= first;
    const auto [entry, is_new] = mixtures_.try_emplace(parts);
    if (is_new) entry->second = mixture(parts);
    return entry->second;
  }

  /// The mean time for which a request that leaves the state is blocked, before it takes time anywhere else, and is
  /// among the first so many of those who are.
  double blocked_after(const RouteState& state, double first, int steps_left = 6) const {
    double time = 0;
    for (const Transition& way : state.next) {
      if (way.enters) continue;
      const RouteState& next = network_.states[way.to];
      if (next.flows.empty() && steps_left > 0) time += way.chance * blocked_after(next, first, steps_left - 1);
      for (const Flow& flow : network_.flows_at(next)) {
        const Center& center = network_.centers[flow.center];
        time += way.chance * flow.share * center.copies * center.blocked * (1 - std::pow(center.blocked_behind, first));
      }
    }
    return time;
  }

  void add(Sums& sums, const Flow& flow, double copies) const {
    if (flow.rate == 0) return;
    const Center& center = network_.centers[flow.center];
    const double begun = copies * flow.rate * (1 - center.dropped);
    const double admitted = begun * (1 - flow.cancelled);
    sums.cancelled += begun * flow.cancelled;
    sums.in_vain += begun * flow.time_in_vain;
    sums.served_in_vain += begun * flow.service_in_vain;
    sums.blocked += begun * center.blocked;
    sums.offered += copies * flow.rate;
    sums.dropped += copies * flow.rate * center.dropped;
    sums.admitted += admitted;
    sums.in_vain += copies * flow.rate * center.wait_in_vain;
    sums.cold += admitted * center.cold;
    sums.starting += admitted * center.starting;
    sums.waiting += admitted * flow.wait;
    // No more can keep a server than there are servers. The others wait for one.
    const RouteState& state = network_.states[flow.state];
    const double held_up = center.is_held_up ? blocked_after(state, HUGE_VAL) : 0;
    const double kept = center.is_held_up ? blocked_after(state, 1.0 * center.queue->servers * center.copies) : 0;
    sums.waiting += admitted * (held_up - kept);
    sums.in_service += admitted * (flow.in_service + kept);
    sums.work += admitted * flow.service.moments.mean;
    sums.busy += admitted * (center.model || center.is_block ? flow.busy : flow.in_service);
    sums.load += admitted * flow.load;
    const bool is_inside = center.blocked <= 0.02 * flow.wait && held_up <= 0.02 * flow.in_service;
    sums.waits.emplace_back(admitted, is_inside ? flow.distributions.wait : nullptr);
    sums.responses.emplace_back(admitted, is_inside ? flow.distributions.response : nullptr);
    sums.offered_exact = sums.offered_exact && network_.has_exact_rate(flow) && !flow.cutoff;
    const bool can_drop = center.queue && center.queue->is_bounded();
    sums.rates_exact = sums.rates_exact && sums.offered_exact && (center.exact || !can_drop);
    // Under processor sharing a visit's time depends on later arrivals too, and feedback keeps those from being
    // Poisson.
    if (center.fed_back && center.queue && center.queue->discipline == graph::Discipline::ProcessorSharing)
      sums.percentiles_exact = false;
    sums.work_exact = sums.work_exact && flow.service.moments.exact && !center.is_held_up;
    sums.times_exact = sums.times_exact && center.exact && !center.is_held_up &&
                       (!center.queue || (!center.behind_block && is_input_exact(flow.center)));
    ++sums.flows;
  }

  /// A queue's waits depend on the rates of all its flows, not only of those being summed.
  bool is_input_exact(CenterId id) const {
    const auto [entry, is_new] = input_exact_.try_emplace(id);
    const auto is_exact = [&](const Flow& flow) { return network_.has_exact_rate(flow); };
    if (is_new) entry->second = std::ranges::all_of(network_.flows_at(network_.centers[id]), is_exact);
    return entry->second;
  }

  void add_device(const Subject& subject, const graph::Device& device, const Sums& sums) {
    const auto* queue = std::get_if<graph::Queue>(&device.kind);
    const double members = subject.member ? 1 : device.members;
    const bool work_exact = sums.rates_exact && sums.work_exact;
    put(subject, Quantity::Throughput, sums.admitted, sums.rates_exact);
    put(subject, Quantity::Population, sums.population(), sums.rates_exact && sums.times_exact);
    if (queue != nullptr) {
      put(subject, Quantity::Utilization,
          std::min(1.0, (sums.in_service + sums.served_in_vain + sums.starting) / (members * queue->servers)),
          work_exact && ((queue->speedup.empty() && sums.starting == 0) || sums.times_exact));
      if (!queue->speedup.empty())
        put(subject, Quantity::Saturation, sums.work / (members * saturated_speed(*queue)), work_exact);
    }
    if (is_storage(device)) add_storage(subject, device, sums);
    if (std::holds_alternative<graph::Pool>(device.kind))
      put(subject, Quantity::Utilization, std::min(1.0, sums.busy / members), false);
    if (sums.admitted == 0) return;
    const bool exact = sums.times_exact && (sums.flows == 1 || sums.rates_exact);
    const bool drops_exact = sums.rates_exact || queue == nullptr || !queue->is_bounded();
    // No device with both a capacity and patience is solved.
    const bool abandons = facts_of(device).abandons;
    put(subject, Quantity::Dropped, abandons ? 0 : sums.dropped / sums.offered, abandons || drops_exact);
    if (abandons || graph_.named_metrics.has({subject, Quantity::Abandoned}))
      put(subject, Quantity::Abandoned, abandons ? sums.dropped / sums.offered : 0, !abandons || drops_exact);
    if (sums.cancelled > 0) put(subject, Quantity::Cancelled, sums.cancelled / (sums.offered - sums.dropped), false);
    if (network_.keep_warm.contains(*subject.device) || graph_.named_metrics.has({subject, Quantity::Cold}))
      put(subject, Quantity::Cold, sums.cold / sums.admitted, sums.cold == 0 || exact);
    put(subject, Quantity::Response, Statistic::Mean, (sums.waiting + sums.in_service) / sums.admitted, exact);
    put(subject, Quantity::Wait, Statistic::Mean, sums.waiting / sums.admitted, exact);
    // Percentiles of many different queues take a noticeable time, and nobody reads them all.
    constexpr size_t most_flows_with_percentiles = 300;
    if (network_.flows.size() > most_flows_with_percentiles && !graph_.named_metrics.has(subject)) return;
    const Figure served{sums.admitted / sums.offered, drops_exact};
    put_spread(subject, Quantity::Response, mixed(sums.responses), exact && sums.percentiles_exact, served);
    put_spread(subject, Quantity::Wait, mixed(sums.waits), exact && sums.percentiles_exact, served);
  }

  void add_storage(const Subject& subject, const graph::Device& device, const Sums& sums) {
    const double members = subject.member ? 1 : device.members;
    const bool exact = sums.rates_exact && sums.work_exact && sums.times_exact;
    const KindSolver& kind = network_.kinds[*subject.device];
    if (kind.has_own_utilization)
      put(subject, Quantity::Utilization, std::min(1.0, sums.busy / members),
          kind.has_fixed_service ? sums.rates_exact : exact);
    if (sums.load > 0)
      put(subject, Quantity::Saturation, std::min(1.0, sums.load / members),
          kind.has_fixed_load ? sums.rates_exact : exact);
    put(subject, Quantity::Service, Statistic::Mean, sums.in_service / sums.admitted, kind.has_fixed_service || exact);
  }

  void add_region(const Subject& subject, const std::vector<RegionUse>& uses) {
    Sums sums;
    double entered = 0;
    double successful_time = 0;
    bool rates_exact = true;
    double failing = 0;
    double timed = 0;
    bool is_cut = false;
    WeightedDistributions times;
    for (const RegionUse& use : uses) {
      if (subject.workload && use.workload != subject.workload) continue;
      if (subject.member && use.shares.empty()) return;
      const double share = subject.member ? use.shares[*subject.member] : 1;
      if (share * use.entered == 0) continue;
      entered += share * use.entered;
      rates_exact = rates_exact && use.rate_exact;
      for (const Flow& flow : network_.flows_at(use)) {
        const Center& center = network_.centers[flow.center];
        add(sums, flow, share * center.copies);
        successful_time += share * center.copies * flow.rate * (1 - center.dropped) * (flow.wait + flow.in_service) *
                           network_.states[flow.state].success / use.later_success;
      }
      for (const auto& [rate, time] : use.times) times.emplace_back(share * rate, time);
      sums.dropped += share * use.failing;
      failing += use.failing;
      timed += share * use.successful_time;
      is_cut = is_cut ||
               std::ranges::any_of(network_.flows_at(use), [](const Flow& flow) { return flow.cutoff.has_value(); });
    }
    // No formula here gives the share of its entries that are cut short.
    if (is_cut) return;
    if (failing > 0) {
      successful_time = timed;
      sums.rates_exact = false;
    }
    const bool losses_exact = rates_exact && (sums.dropped == 0 || sums.rates_exact);
    const bool exact = sums.times_exact && sums.rates_exact && rates_exact;
    put(subject, Quantity::Throughput, entered - sums.dropped, losses_exact);
    put(subject, Quantity::Population, sums.population(), exact);
    if (entered == 0) return;
    put(subject, Quantity::Failed, sums.dropped / entered, sums.dropped == 0 || losses_exact);
    put(subject, Quantity::Response, Statistic::Mean, successful_time / (entered - sums.dropped),
        exact && sums.dropped == 0);
    put_spread(subject, Quantity::Response, mixed(times), exact && sums.dropped == 0 && sums.percentiles_exact,
               Figure{1 - (sums.dropped / entered), sums.dropped == 0 || losses_exact});
  }

  void add_elapsed(const Subject& subject) {
    const std::optional<Elapsed> elapsed = elapsed_until(network_, subject);
    if (!elapsed) return;
    Sums sums;
    for (const FlowId id : elapsed->flows) add(sums, network_.flows[id], 1);
    const bool exact = elapsed->is_unbiased && sums.times_exact && sums.rates_exact;
    put(subject, Quantity::Elapsed, Statistic::Mean, elapsed->mean, exact);
    put_spread(subject, Quantity::Elapsed, elapsed->time, exact && sums.percentiles_exact,
               cancels_ ? std::nullopt : std::optional(Figure{1, true}));
  }

  void add_workloads() {
    for (const graph::WorkloadId id : graph_.workloads.ids()) {
      add_requests({.workload = id});
      for (const graph::Direction direction : graph::directions) {
        const Subject subject{.workload = id, .direction = direction};
        if (graph_.named_metrics.has(subject)) add_requests(subject);
      }
    }
  }

  void add_recoveries() {
    for (const results::MetricKey& key : graph_.named_metrics.all()) {
      if (key.quantity == Quantity::Retries || key.quantity == Quantity::Fallbacks) result_.metrics[key] = {0, true};
    }
    std::map<results::MetricKey, double> rates;
    for (const RouteState& state : network_.states) {
      const auto* timeout = std::get_if<graph::Timeout>(&graph_.nodes[state.node].step);
      if (timeout == nullptr || (timeout->counted.is_in_path && !timeout->counted.region)) continue;
      const Subject subject =
          timeout->counted.region ? Subject{timeout->counted.region} : Subject{.workload = state.workload};
      const double rate = network_.traffic[state.workload].rate * state.visits;
      if (timeout->retries > 0) rates[{subject, Quantity::Retries}] += rate * (state.next.front().chance - 1);
      if (timeout->fallback) rates[{subject, Quantity::Fallbacks}] += rate * state.next.back().chance;
    }
    // Those of a path's members and workloads are not kept apart.
    std::erase_if(result_.metrics, [&](const auto& entry) {
      return rates.contains({{entry.first.subject.device}, entry.first.quantity});
    });
    for (const auto& [key, rate] : rates) {
      double entries = key.subject.workload ? network_.traffic[*key.subject.workload].rate : 0;
      for (const StateId id : network_.states.ids()) {
        const auto* enter = std::get_if<graph::Enter>(&network_.node_of(id).step);
        if (enter != nullptr && enter->region == key.subject.device)
          entries += network_.traffic[network_.states[id].workload].rate * network_.states[id].visits;
      }
      if (entries > 0) result_.metrics[key] = {rate / entries};
    }
  }

  /// Of a workload, or of its reads or writes.
  void add_requests(const Subject& subject) {
    const graph::WorkloadId id = *subject.workload;
    const Traffic& traffic = network_.traffic[id];
    const Passage route = whole_route(network_, subject);
    if (traffic.endless && subject.direction) return;
    if (route.states.empty() || traffic.endless) {
      put(subject, Quantity::Throughput, 0, true);
      put(subject, Quantity::Population, traffic.endless ? traffic.users : 0, true);
      return;
    }
    Sums sums;
    double successful_time = 0;
    bool drops_after_a_visit = false;
    for (const Flow& flow : network_.flows) {
      if (flow.rate == 0 || !route.states.contains(flow.state)) continue;
      const Center& center = network_.centers[flow.center];
      const double success = network_.states[flow.state].success;
      add(sums, flow, center.copies);
      successful_time += center.copies * flow.rate * (1 - center.dropped) * success * (flow.wait + flow.in_service);
      drops_after_a_visit = drops_after_a_visit || success < 1 - 1e-12;
    }
    const RouteState& first = network_.states[route.first];
    const double arrivals = traffic.rate * (subject.direction ? first.visits : 1);
    const double failing = failures_in(network_, route.states);
    sums.dropped += failing;
    sums.rates_exact = sums.rates_exact && failing == 0;
    const double throughput = arrivals - sums.dropped;
    const bool losses_exact = sums.dropped == 0 || sums.rates_exact;
    const bool visits_exact = std::ranges::all_of(
        network_.states, [&](const RouteState& state) { return state.workload != id || state.visits_exact; });
    const bool response_exact = sums.times_exact && visits_exact && losses_exact && !drops_after_a_visit;
    put(subject, Quantity::Throughput, throughput,
        traffic.rate_exact && losses_exact && (!subject.direction || first.visits_exact));
    put(subject, Quantity::Failed, sums.dropped / arrivals, losses_exact);
    put(subject, Quantity::Population, sums.population(), sums.times_exact && sums.rates_exact);
    put(subject, Quantity::Response, Statistic::Mean,
        failing > 0 ? outcome_of(network_, route).succeeded.time.mean() : successful_time / throughput, response_exact);
    put_spread(subject, Quantity::Response, response_distribution(network_, route),
               response_exact && sums.percentiles_exact, Figure{throughput / arrivals, losses_exact});
  }

  Network& network_;
  const graph::Graph& graph_;
  results::Analytic& result_;
  bool cancels_ = services_in(graph_).cancels;
  std::map<std::pair<TimeDistributionPtr, double>, std::optional<Figure>> percentiles_;
  std::map<WeightedDistributions, TimeDistributionPtr> mixtures_;
  mutable std::map<CenterId, bool> input_exact_;
};

}  // namespace

void collect_metrics(Network& network, results::Analytic& result) { Collector(network, result).collect(); }

}  // namespace headway::solvers
