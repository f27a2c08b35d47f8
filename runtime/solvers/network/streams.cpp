#include "runtime/solvers/network/streams.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

constexpr size_t scales = 44;
/// An infinite variance would make every queue downstream infinite too, which it is not.
constexpr double largest_scv = 100;

/// The share of its arrivals' variance that a queue passes on, at a time in units of its relaxation: from the
/// correlation function of reflected Brownian motion.
double passed_on(double time) {
  if (time > 50) return 1 - (1 / (2 * time));
  const double root = std::sqrt(time);
  const double density = std::exp(-time / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
  const double within = std::erf(root / std::numbers::sqrt2);
  return time < 1e-4
             ? 1.06 * root
             : ((((time * time) + (2 * time) - 1) * within) + (2 * density * root * (1 + time)) - (time * time)) /
                   (2 * time);
}

QueueScale scale_of(const Network& network, const Center& center) {
  const Total total = total_of(network, center);
  const double load = std::min(0.99, load_of(network, center));
  return {load, load / total.rate, center.model ? 1 : std::min(largest_scv, total.service.scv()), center.revisits};
}

bool has_line(const Network& network, const Center& center) {
  return center.queue && !center.is_block && total_of(network, center).work > 0;
}

/// For each state. What follows a block comes from the block's ends.
std::vector<std::vector<std::pair<StateId, Transition>>> ways_in(const Network& network) {
  std::vector<std::vector<std::pair<StateId, Transition>>> ways(network.states.size());
  for (const StateId id : network.states.ids()) {
    const RouteState& state = network.states[id];
    for (const Transition& way : state.next) {
      if (way.enters || way.falls_back || state.flows.empty() || !state.next.front().enters)
        ways[way.to.index].emplace_back(id, way);
    }
    if (!state.inside || !state.next.empty()) continue;
    const RouteState& owner = network.states[state.inside->owner];
    for (Transition way : owner.next) {
      if (way.enters || way.falls_back || owner.flows.empty()) continue;
      way.chance *= owner.visits / std::max(1e-300, network.states[state.inside->entry].visits);
      ways[way.to.index].emplace_back(id, way);
    }
  }
  return ways;
}

}  // namespace

Streams::Streams(Network& network) : network_(network), times_(scales), entering_(network.states.size()) {
  if (std::ranges::all_of(network.centers, &Center::clean_arrivals)) return;
  double shortest = HUGE_VAL;
  for (const Center& center : network.centers) {
    if (has_line(network, center)) shortest = std::min(shortest, scale_of(network, center).gap);
  }
  for (size_t i = 0; i < scales; ++i) times_[i] = std::ldexp(std::min(shortest, 1e6), static_cast<int>(i) - 5);
  for (const graph::WorkloadId id : network.traffic.ids()) add_workload(id);
  pairs_ = simultaneous_visits(network);
  // A queue's filter depends a little on its own arrivals.
  for (int pass = 0; pass < 2; ++pass) {
    find_filters();
    spread();
    for (const CenterId id : network.centers.ids()) {
      Center& center = network.centers[id];
      if (has_line(network, center) && !center.clean_arrivals)
        center.arrival_scv = burstiness(id, center.flows, scale_of(network, center)).equivalent_scv;
    }
  }
}

/// How the dispersion of a rate that changes after about this time builds up.
Streams::Curve Streams::rising(double time) const {
  Curve curve(1.0, scales);
  for (size_t i = 0; time > 0 && i < scales; ++i) curve[i] += std::expm1(-times_[i] / time) * time / times_[i];
  return curve;
}

/// The same for how even gaps take it away.
Streams::Curve Streams::evening(double gap) const {
  Curve curve(scales);
  for (size_t i = 0; i < scales; ++i) curve[i] = times_[i] < gap / 2 ? times_[i] / gap : 1 - (gap / (4 * times_[i]));
  return curve;
}

void Streams::add_workload(graph::WorkloadId id) {
  const Traffic& traffic = network_.traffic[id];
  if (traffic.users > 0 || !traffic.entry || traffic.rate == 0) return;
  const auto& source = network_.graph.workloads[id].source;
  Noise noise{Curve(0.0, scales), 1};
  const double rate = traffic.rate / traffic.at_once.mean;
  const double scv = std::min(traffic.pause.scv(), largest_scv);
  if (const auto* load = std::get_if<graph::Modulated>(&source); load != nullptr && is_two_phase(*load)) {
    const double share = load->durations[0] / (load->durations[0] + load->durations[1]);
    const double time = share * load->durations[1];
    noise = {2 * share * (1 - share) * std::pow(load->rates[0] - load->rates[1], 2) * time / rate * rising(time),
             load->rates[0] > load->rates[1] ? share : 1 - share};
  } else if (const auto* renewal = std::get_if<graph::Renewal>(&source); renewal != nullptr && scv > 1.001) {
    // Two exponential gaps are a Poisson stream that is switched on and off.
    const double third = moment(*network_.random.pmf({renewal->gap.expr}), 3) * std::pow(rate, 3);
    const auto [brief, lasting, share] = fit_two_exponentials(scv, std::isfinite(third) ? third : 0);
    const double time = 1 / ((share / brief) + ((1 - share) / lasting));
    noise = {(scv - 1) * rising(time / rate), 1 / (1 + ((scv - 1) / (2 * time)))};
  } else if (renewal != nullptr) {
    noise.excess = (scv - 1) * evening(1 / rate);
  }
  noise.excess =
      ((noise.excess * traffic.at_once.mean) + ((traffic.at_once.second / traffic.at_once.mean) - 1)) / traffic.rate;
  if (std::abs(noise.excess).max() * traffic.rate > 1e-6) noises_[id.index] = std::move(noise);
}

void Streams::find_filters() {
  for (const CenterId id : network_.centers.ids()) {
    const Center& center = network_.centers[id];
    const Total total = total_of(network_, center);
    if (total.work == 0) continue;
    if (!has_line(network_, center)) {
      // A delay shuffles requests as far as its times differ.
      const double spread = total.service.mean * std::sqrt(std::min(largest_scv, total.service.scv()));
      if (spread > 0) filters_[id] = std::sqrt(rising(spread));
      continue;
    }
    const auto [load, gap, service_scv, revisits] = scale_of(network_, center);
    const bool shares = center.model || center.queue->discipline == graph::Discipline::ProcessorSharing;
    const double scv = shares ? 1 : service_scv;
    const double relaxation = load * gap * std::max(0.05, center.arrival_scv + scv) / std::pow(1 - load, 2);
    Curve passed = rising(total.service.mean * (1 - (gap / total.service.mean)) * std::sqrt(service_scv));
    for (size_t i = 0; i < scales; ++i) passed[i] *= passed_on(times_[i] / relaxation);
    filters_[id] = std::pow(passed, 1 / (2 * revisits));
    if (std::abs(scv - 1) < 1e-3) continue;
    const double time = total.service.mean / load;
    const Curve own = scv > 1 ? rising(time * (1 + scv) / 4) : evening(time);
    Curve queued(scales);
    for (size_t i = 0; i < scales; ++i) queued[i] = 1 - passed_on(times_[i] / relaxation);
    noises_[network_.traffic.size() + id.index] = {(scv - 1) * own * queued / (total.rate * center.copies), 1};
  }
}

Streams::Gains Streams::leaving(StateId id) const {
  const RouteState& state = network_.states[id];
  Gains gains = entering_[id];
  if (state.flows.empty()) return gains;
  Curve filter(0.0, scales);
  for (const Flow& flow : network_.flows_at(state)) {
    const auto own = filters_.find(flow.center);
    filter +=
        flow.share * network_.centers[flow.center].copies * (own != filters_.end() ? own->second : Curve(1.0, scales));
  }
  for (auto& [noise, gain] : gains) gain *= filter;
  const double rate = network_.traffic[state.workload].rate * state.visits;
  std::erase_if(gains, [&](const auto& entry) {
    return std::abs(entry.second * entry.second * noises_.at(entry.first).excess).max() * rate < 1e-5;
  });
  for (const Flow& flow : network_.flows_at(state)) {
    if (const size_t own = network_.traffic.size() + flow.center.index; noises_.contains(own)) gains.erase(own);
  }
  for (const Flow& flow : network_.flows_at(state)) {
    if (const size_t own = network_.traffic.size() + flow.center.index; noises_.contains(own))
      gains.try_emplace(own, 0.0, scales).first->second += flow.share * network_.centers[flow.center].copies;
  }
  return gains;
}

Streams::Gains Streams::average_of(StateId id, const std::vector<std::pair<StateId, Transition>>& sources,
                                   const std::map<StateId, Gains>& left) const {
  const graph::WorkloadId workload = network_.states[id].workload;
  Gains sum;
  double total = network_.traffic[workload].entry == id ? 1 : 0;
  if (total > 0 && noises_.contains(workload.index)) sum[workload.index] = Curve(1.0, scales);
  for (const auto& [from, way] : sources) {
    const double weight = left.contains(from) ? network_.states[from].visits * way.chance : 0;
    if (weight == 0) continue;
    total += weight;
    for (const auto& [noise, gain] : way.enters ? entering_[from] : left.at(from))
      sum.try_emplace(noise, 0.0, scales).first->second += weight * gain;
  }
  for (auto& [noise, gain] : sum) gain /= total;
  return sum;
}

// A loop is followed for some rounds, and what has come round by then stands for the rest.
void Streams::spread() {
  constexpr int rounds_of_a_loop = 12;
  const std::vector<std::vector<std::pair<StateId, Transition>>> sources = ways_in(network_);
  Digraph edges(sources.size());
  for (uint32_t to = 0; to < sources.size(); ++to) {
    for (const auto& [from, way] : sources[to]) edges[from.index].push_back(to);
  }
  std::map<StateId, Gains> left;
  for (const std::vector<uint32_t>& unordered : strong_components(edges)) {
    const std::set<uint32_t> component(unordered.begin(), unordered.end());
    for (int round = is_cycle(edges, unordered) ? rounds_of_a_loop : 1; round > 0; --round) {
      for (const uint32_t index : component) {
        const StateId id(index);
        if (network_.traffic[network_.states[id].workload].users > 0) continue;
        entering_[id] = average_of(id, sources[index], left);
        left[id] = leaving(id);
      }
    }
  }
}

Streams::Dispersion Streams::dispersion_of(CenterId center, const std::vector<FlowId>& flows) const {
  // A request that comes straight back brings the bursts that it first came in.
  std::map<graph::WorkloadId, const Gains*> first_visits;
  Gains swings;
  double rate = 0;
  double dealt = 0;
  for (const FlowId id : flows) {
    const Flow& flow = network_.flows[id];
    rate += flow.rate;
    dealt += flow.policy == graph::Policy::RoundRobin ? flow.rate : 0;
    const Gains* first = first_visits.try_emplace(flow.workload, &entering_[flow.state]).first->second;
    for (const auto& [noise, gain] : network_.centers[center].revisits > 1.2 ? *first : entering_[flow.state])
      swings.try_emplace(noise, 0.0, scales).first->second += flow.rate * gain;
  }
  Dispersion result{Curve(0.0, scales), Curve(0.0, scales)};
  if (rate == 0) return result;
  if (pairs_.contains(center)) result.added = pairs_.at(center) / rate;
  // Its own service counts through its revisits.
  swings.erase(network_.traffic.size() + center.index);
  double strongest = 0;
  for (const auto& [noise, swing] : swings) {
    const Curve own = swing * swing * noises_.at(noise).excess / rate;
    (own.max() > -own.min() ? result.added : result.removed) += own;
    if (own.max() > strongest)
      std::tie(strongest, result.high_share) = std::pair(own.max(), noises_.at(noise).high_share);
  }
  const double members = network_.graph.devices[*network_.centers[center].device].members;
  if (dealt > 0) result.removed -= dealt / rate * (1 - (1 / members)) * evening(1 / dealt);
  return result;
}

// Robust queueing takes the backlog as the most that the arrivals can exceed the service by, over any time, when they
// are √2 standard deviations above their mean.
Burstiness Streams::burstiness(CenterId center, const std::vector<FlowId>& flows, const QueueScale& scale) const {
  Burstiness result{.high_share = 1};
  if (times_[0] == 0 || !(scale.load > 0)) return result;
  const Dispersion dispersion = dispersion_of(center, flows);
  const Curve excess = dispersion.added + dispersion.removed;
  result.high_share = dispersion.high_share;
  if (std::abs(excess).max() < 1e-4) return result;
  double rate = 0;
  for (const FlowId id : flows) rate += network_.flows[id].rate;
  const double share = std::min(1.0, rate * scale.gap / scale.load);
  const Curve spread = 2 * scale.load * scale.gap * times_;
  const double steady = (2 * scale.revisits) + scale.service_scv - 1;
  const auto backlog = [&](const Curve& curve) {
    Curve variance = (share * curve) + steady;
    variance[variance < 0.0] = 0;
    return (std::sqrt(spread * variance) - ((1 - scale.load) * times_)).max();
  };
  const double actual = backlog(excess);
  const auto scv_for = [&](double length) {
    const double felt = (std::pow(length + ((1 - scale.load) * times_), 2.0) / spread).min() - steady;
    return std::max(0.0, 1 + (felt / scale.revisits));
  };
  result.equivalent_scv = scv_for(actual);
  if (actual > backlog(Curve(0.0, scales))) {
    const double bursty = backlog(dispersion.added);
    const auto surplus = [&](double log_time) {
      return backlog(dispersion.added.max() * rising(std::exp(log_time))) - bursty;
    };
    const double low = std::log(times_[0] / 8);
    const double high = std::log(times_[scales - 1]);
    if (surplus(high) >= 0) return result;
    result.own_scv = scv_for(bursty);
    result.excess = dispersion.added.max() / scale.revisits;
    result.time = std::exp(surplus(low) <= 0 ? low : find_root(surplus, low, high, 24)) / scale.revisits;
    return result;
  }
  const auto surplus = [&](double scv) { return backlog((scv - 1) * evening(1 / rate)) - actual; };
  const double scv = surplus(0) >= 0 ? 0 : find_root(surplus, 0, 1, 20);
  result.smooth_scv = 1 + ((scv - 1) / scale.revisits);
  result.own_scv = result.equivalent_scv = 1 + (share * (result.smooth_scv - 1));
  return result;
}

}  // namespace headway::solvers
