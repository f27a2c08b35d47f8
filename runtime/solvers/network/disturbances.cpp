// The waits that outages, changing load and arrivals in groups add to those of open queues. The first two are
// approximations, and all leave the queues without percentiles.
//
// A server with an exponential 1 s of service, at 0.4 arrivals a second, responds in 1.67 s. If it is up for 10 s and
// down for 2.5 s, both exponential, that becomes 3.5 s.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/formulas/general_service.hpp"
#include "runtime/solvers/formulas/modulated.hpp"
#include "runtime/solvers/network/passes.hpp"
#include "runtime/solvers/network/station.hpp"

namespace headway::solvers {
namespace {

bool shares(const Center& center) { return center.queue->discipline == graph::Discipline::ProcessorSharing; }

/// Under processor sharing, a request's part in it is in proportion to its service time.
void add_wait(Network& network, Center& center, double wait, Technique formula) {
  const double mean = total_of(network, center).service.mean;
  for (Flow& flow : network.flows_at(center)) {
    flow.wait += shares(center) && mean > 0 ? wait * flow.service.moments.mean / mean : wait;
    flow.distributions = {};
    flow.time.reset();
  }
  center.exact = false;
  network.techniques.insert(formula);
}

class Bursts {
 public:
  Bursts(Network& network, graph::WorkloadId id, const graph::Modulated& load)
      : network_(network), id_(id), load_(load) {}

  void add(std::set<CenterId>& done) {
    std::vector<CenterId> centers;
    for (const Flow& flow : network_.flows) {
      if (flow.workload == id_ && network_.centers[flow.center].queue && std::ranges::count(centers, flow.center) == 0)
        centers.push_back(flow.center);
    }
    const Digraph earlier = reversed(state_graph(network_));
    for (const CenterId id : centers) {
      Center& center = network_.centers[id];
      const bool nested = std::ranges::any_of(
          center.flows, [&](FlowId flow) { return network_.states[network_.flows[flow].state].nested; });
      const Total total = total_of(network_, center);
      const bool plain = !center.model && !center.queue->capacity && !center.queue->outages && !center.has_users &&
                         !nested && total.same_priority &&
                         center.queue->discipline != graph::Discipline::ShortestJobFirst;
      if (!plain || !done.insert(id).second) refuse(center);
      if (total.work > 0)
        add_wait(network_, center, extra_wait(center, total, ceiling(center, earlier), centers.size()),
                 technique::bursts);
    }
  }

 private:
  [[noreturn]] void refuse(const Center& center) const {
    const graph::Workload& workload = network_.graph.workloads[id_];
    throw Unsupported(
        fmt::format("it has no formula for the changing load of '{}' at {}", workload.name, network_.name_of(center)),
        workload.span);
  }

  double own_work(const Center& center) const {
    double work = 0;
    for (const Flow& flow : network_.flows_at(center))
      work += flow.workload == id_ ? flow.rate * flow.service.moments.mean : 0;
    return work;
  }

  /// The most that the queues which every request meets before this one let through, relative to the mean rate.
  double ceiling(const Center& center, const Digraph& earlier) const {
    const auto first = std::ranges::find(center.flows, id_, [&](FlowId id) { return network_.flows[id].workload; });
    const std::vector<bool> before = reachable(earlier, {network_.flows[*first].state.index});
    double most = HUGE_VAL;
    for (const Flow& flow : network_.flows) {
      const Center& other = network_.centers[flow.center];
      if (!before[flow.state.index] || &other == &center || !other.queue ||
          network_.states[flow.state].visits < 1 - 1e-9)
        continue;
      // In a loop each leads to the other, and only the one that is met first holds the other's load down.
      if (flow.state < network_.flows[*first].state)
        most = std::min(most, 1 + ((saturated_speed(*other.queue) - total_of(network_, other).work) / own_work(other)));
    }
    return most;
  }

  /// Relative to the mean rate. What a ceiling holds back comes after the peak, which lasts that much longer.
  std::vector<LoadPhase> phases(double ceiling) const {
    std::vector<LoadPhase> found;
    double held_back = 0;
    double room = 0;
    for (size_t i = 0; i < load_.rates.size(); ++i) {
      const double level = load_.rates[i] * network_.traffic[id_].at_once.mean / network_.traffic[id_].rate;
      found.push_back({std::min(level, ceiling), load_.durations[i]});
      (level > ceiling ? held_back : room) += std::abs(level - ceiling) * load_.durations[i];
    }
    if (held_back == 0) return found;
    double gained = 0;
    for (LoadPhase& phase : found) {
      if (phase.work == ceiling) continue;
      gained += phase.length * held_back / room;
      phase.length *= 1 - (held_back / room);
    }
    std::ranges::max_element(found, {}, &LoadPhase::work)->length += gained;
    return found;
  }

  double extra_wait(const Center& center, const Total& total, double ceiling, size_t centers) const {
    constexpr double most_steps = 2e8;
    constexpr double most_stages = 48;
    const graph::Queue& queue = *center.queue;
    const auto levels = static_cast<double>(std::max<size_t>(queue.servers, queue.speedup.size()));
    const double affordable = std::cbrt(most_steps / (static_cast<double>(centers) * (levels + 100))) /
                              static_cast<double>(load_.rates.size());
    if (affordable < (load_.bursts ? 0.5 : 8)) refuse(center);
    const double stages = load_.bursts ? 1 : std::min(most_stages, std::floor(affordable));
    const double variability = shares(center) ? 1 : (1 + total.service.scv()) / 2;
    const double unit = total.service.mean * variability;
    const double own = own_work(center);
    std::vector<LoadPhase> staged;
    for (const auto& [level, length] : phases(ceiling))
      staged.insert(staged.end(), static_cast<size_t>(stages),
                    {total.work + (own * (level - 1)), length / stages / unit});
    const std::optional<double> bursty = modulated_population(queue, staged);
    if (!bursty) refuse(center);
    const Stretch steady = stretch_of(queue, poisson_occupancy(queue, total.work).found);
    return std::max(0.0, (*bursty / total.work) - steady.wait - steady.in_service) * unit;
  }

  Network& network_;
  graph::WorkloadId id_;
  const graph::Modulated& load_;
};

/// Each request comes at most once, and before any time has passed, to one plain server that nobody else uses.
bool is_met_together(const Network& network, const Center& center, graph::WorkloadId workload) {
  const graph::Queue& queue = *center.queue;
  if (!network.traffic[workload].poisson || center.model || center.is_block || queue.servers > 1 || queue.capacity ||
      queue.outages || !queue.speedup.empty() || queue.discipline != graph::Discipline::Fcfs)
    return false;
  const Digraph earlier = reversed(state_graph(network));
  return std::ranges::all_of(network.flows_at(center), [&](const Flow& flow) {
    const std::vector<bool> before = reachable(earlier, earlier[flow.state.index]);
    const auto precedes = [&](const Flow& other) { return before[other.state.index]; };
    return flow.workload == workload && !flow.policy && !network.states[flow.state].nested &&
           std::ranges::none_of(network.flows, precedes);
  });
}

}  // namespace

void add_groups(Network& network) {
  for (Center& center : network.centers) {
    const auto grouped = std::ranges::find_if(center.flows, [&](FlowId id) {
      return network.graph.workloads[network.flows[id].workload].at_once && network.flows[id].rate > 0;
    });
    if (grouped == center.flows.end() || !center.queue) continue;
    const graph::WorkloadId id = network.flows[*grouped].workload;
    if (!is_met_together(network, center, id)) {
      if (is_station(network, center) && !center.has_users) continue;
      throw Unsupported(fmt::format("it has no formula for requests of '{}' that arrive at once and then meet at {}",
                                    network.graph.workloads[id].name, network.name_of(center)),
                        network.graph.workloads[id].span);
    }
    const Traffic& traffic = network.traffic[id];
    const Total total = total_of(network, center);
    const double companions = (total.rate / traffic.rate) * ((traffic.at_once.second / traffic.at_once.mean) - 1);
    const double alone =
        total.work > 0 ? two_moment_wait(1, {total.rate, total.service.mean, 1, total.service.scv()}) : 0;
    for (Flow& flow : network.flows_at(center))
      flow.wait = alone + (companions * total.service.mean / (2 * (1 - total.work)));
    center.exact = total.service.exact && traffic.at_once.exact;
    network.techniques.insert(technique::groups);
  }
}

void add_outages(Network& network) {
  for (Center& center : network.centers) {
    const Total total = total_of(network, center);
    if (!center.queue || !center.queue->outages || total.rate == 0) continue;
    const Moments up = network.random.moments(center.queue->outages->uptime.expr);
    const Moments down = network.random.moments(center.queue->outages->downtime.expr);
    const double stretched = total.service.mean / center.availability;
    const double queueing = two_moment_wait(
        center.queue->servers, {total.rate, stretched, center.arrival_scv, shares(center) ? 1 : total.service.scv()});
    for (Flow& flow : network.flows_at(center)) flow.wait = flow.service.moments.mean * ((1 / center.availability) - 1);
    // An outage and the backlog that it leaves; and, as far as outages are irregular, one backlog meeting the next.
    const double utilization = total.work / center.queue->servers;
    const double rest_of_outage = down.second / (2 * (up.mean + down.mean));
    const double irregularity = (up.scv() + down.scv()) / (1 + down.scv());
    const double backlog =
        rest_of_outage * std::lerp(1 / (1 - utilization), 1 / (1 - (utilization / center.availability)), irregularity);
    add_wait(network, center, queueing + backlog, technique::outages);
  }
}

void add_bursts(Network& network) {
  std::set<CenterId> done;
  for (const graph::WorkloadId id : network.graph.workloads.ids()) {
    const auto* load = std::get_if<graph::Modulated>(&network.graph.workloads[id].source);
    if (load != nullptr && !is_two_phase(*load)) Bursts(network, id, *load).add(done);
  }
}

}  // namespace headway::solvers
