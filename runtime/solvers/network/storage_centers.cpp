// How the network uses the centers that have a DeviceModel.
#include <algorithm>

#include "runtime/solvers/network/device_model.hpp"

namespace headway::solvers {
namespace {

Situation situation_of(const Network& network, const Center& center) {
  Situation situation{{rates_of(network, center), center.arrival_scv, center.clean_arrivals && !center.has_users,
                       gaps_from_source(network, center)}};
  if (situation.arrivals.gaps)
    situation.arrivals.scv = network.traffic[network.flows[center.flows.front()].workload].pause.scv();
  situation.rates_exact = true;
  for (const FlowId id : center.flows) {
    const Flow& flow = network.flows[id];
    situation.population += flow.rate * (flow.wait + flow.in_service);
    situation.rates_exact = situation.rates_exact && network.has_exact_rate(flow);
  }
  situation.exact = center.exact && situation.rates_exact;
  // With open flows too, the users' own share of the queue counts for little.
  if (center.has_users) situation.users = std::min(most_present(network, center), 1e6);
  return situation;
}

void take_usage(Flow& flow, const DeviceTimes& times) {
  flow.busy = times.busy;
  flow.load = times.load;
}

void take_empty_times(Network& network, Center& center) {
  const OpenSolution empty = center.model->solve({Rates(center.flows.size())});
  for (size_t i = 0; i < center.flows.size(); ++i) {
    Service& service = network.flows[center.flows[i]].service;
    const double time = empty.times[i].wait + empty.times[i].in_service;
    service = {service.time, {time, time * time}};
    if (time == 0) throw Unsupported("a visit to " + network.name_of(center) + " can take no time at all");
  }
}

}  // namespace

void attach_model(Network& network, Center& center) {
  if (!center.device || center.flows.empty() || !network.kinds[*center.device].model) return;
  center.model = network.kinds[*center.device].model(network, center);
  network.techniques.insert(center.model->technique());
  center.queue = graph::Queue{graph::Discipline::ProcessorSharing};
  take_empty_times(network, center);
}

void solve_open_device(Network& network, Center& center) {
  const OpenSolution solution = center.model->solve(situation_of(network, center).arrivals);
  invariant(solution.times.size() == center.flows.size(), "a device model gives times for each flow");
  center.exact = solution.exact;
  for (size_t i = 0; i < center.flows.size(); ++i) {
    Flow& flow = network.flows[center.flows[i]];
    const DeviceTimes& times = solution.times[i];
    std::tie(flow.wait, flow.in_service, flow.distributions) =
        std::tuple(times.wait, times.in_service, VisitDistributions{nullptr, times.response});
    take_usage(flow, times);
  }
}

bool make_flow_equivalent(Network& network, Center& center, size_t most) {
  Rates mix = rates_of(network, center);
  if (sum_of(mix) == 0) std::ranges::fill(mix, 1);
  const bool changed = center.model->follow(mix);
  if (changed) take_empty_times(network, center);
  center.queue->speedup = times(center.model->throughputs(mix, most), total_of(network, center).service.mean);
  return changed;
}

void finish_closed_device(Network& network, Center& center) {
  const std::vector<DeviceTimes> usage = center.model->usage(situation_of(network, center));
  for (size_t i = 0; i < center.flows.size(); ++i) {
    Flow& flow = network.flows[center.flows[i]];
    const double response = flow.wait + flow.in_service;
    flow.in_service = std::min(response, usage[i].in_service);
    flow.wait = response - flow.in_service;
    flow.distributions = {};
    take_usage(flow, usage[i]);
  }
}

void report_devices(Network& network, results::Answer& answer) {
  for (const Center& center : network.centers) {
    if (!center.model) continue;
    DeviceFigures figures;
    center.model->report(situation_of(network, center), figures);
    if (!center.member) figures.add_to({center.device}, center.copies, answer);
    if (!network.graph.devices[*center.device].is_group) continue;
    for (uint32_t copy = 0; copy < center.copies; ++copy)
      figures.add_to({center.device, center.member.value_or(copy)}, 1, answer);
  }
  results::take_utilization_of_busiest_parts(network.graph, answer.metrics);
}

}  // namespace headway::solvers
