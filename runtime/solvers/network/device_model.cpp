#include "runtime/solvers/network/device_model.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/graph/queries.hpp"

namespace headway::solvers {

namespace {

Situation situation_of(const Network& network, const Center& center) {
  Situation situation{{rates_of(network, center), center.arrival_scv, center.clean_arrivals && !center.has_users,
                       gaps_from_source(network, center)}};
  if (situation.arrivals.gaps)
    situation.arrivals.scv = network.traffic[network.flows[center.flows.front()].workload].pause.scv();
  situation.rates_exact = true;
  for (const Flow& flow : network.flows_at(center)) {
    situation.population += flow.rate * (flow.wait + flow.in_service);
    situation.rates_exact = situation.rates_exact && network.has_exact_rate(flow);
  }
  situation.exact = center.exact && situation.rates_exact;
  // With open flows too, the users' own share of the queue counts for little.
  if (center.has_users) situation.users = std::min(most_present(network, center), 1e6);
  return situation;
}

void take_empty_times(Network& network, Center& center) {
  const OpenSolution empty = center.model->solve({Rates(center.flows.size())});
  for (size_t i = 0; i < center.flows.size(); ++i) {
    Service& service = network.flows[center.flows[i]].service;
    const double time = empty.times[i].wait + empty.times[i].in_service;
    service = {service.time, {time, time * time}};
    const bool has_users = std::ranges::any_of(center.flows, [&](FlowId id) { return network.is_of_users(id); });
    if (time == 0 && has_users) throw Unsupported("a visit to " + network.name_of(center) + " can take no time at all");
  }
}

}  // namespace

Rates Situation::found_rates() const { return times(arrivals.rates, users ? (*users - 1) / *users : 1); }

void DeviceFigures::put(std::optional<graph::Part> part, Quantity quantity, Statistic statistic, double value,
                        bool exact) {
  if (std::isfinite(value)) metrics[{{.part = part}, quantity, statistic}] = {value, exact};
}

void DeviceFigures::put_part(graph::Part part, double throughput, double service, double wait, bool rates_exact,
                             bool times_exact) {
  put(part, Quantity::Throughput, Statistic::Value, throughput, rates_exact);
  put(part, Quantity::Population, Statistic::Value, throughput > 0 ? throughput * (service + wait) : 0, times_exact);
  if (throughput == 0) return;
  put(part, Quantity::Service, Statistic::Mean, service, rates_exact);
  put(part, Quantity::Wait, Statistic::Mean, wait, times_exact);
  put(part, Quantity::Response, Statistic::Mean, service + wait, times_exact);
}

void DeviceFigures::add_to(const results::Subject& device, double copies, results::Answer& answer) const {
  const auto key_for = [&](results::MetricKey key) {
    key.subject = {device.device, device.member, std::nullopt, key.subject.part};
    return key;
  };
  for (auto [key, estimate] : metrics) {
    if (key.quantity == Quantity::Throughput || key.quantity == Quantity::Population) estimate.value *= copies;
    answer.metrics[key_for(key)] = estimate;
  }
  for (const auto& [key, curve] : curves) answer.curves[key_for(key)] = curve;
}

// The summation method (Bolch): with n inside, each finds the open device at (n - 1) / n of the throughput. The
// response time is worked out at a few loads only, and interpolated after its pole at full load has been taken out.
std::vector<double> DeviceModel::throughputs(const Rates& mix, size_t most) {
  constexpr std::array loads{1e-6, 0.15, 0.35, 0.55, 0.7, 0.82, 0.91, 0.97};
  constexpr size_t longest = 2000;
  const Rates shares = times(mix, 1 / sum_of(mix));
  double beyond = 1;
  while (prompt_load(times(shares, beyond)) < 1 && beyond < 1e18) beyond *= 16;
  const double capacity =
      beyond < 1e18 ? find_root([&](double rate) { return prompt_load(times(shares, rate)) - 1; }, 0, beyond) : beyond;
  std::vector<double> responses;
  for (size_t i = 0; i < (most > 1 ? loads.size() : 1); ++i) {
    const OpenSolution solution = solve({times(shares, loads[i] * capacity)});
    double response = 0;
    for (size_t flow = 0; flow < shares.size(); ++flow)
      response += shares[flow] * (solution.times[flow].wait + solution.times[flow].in_service);
    responses.push_back(response * (1 - loads[i]));
  }
  const auto response_at = [&](double used) {
    const auto after = static_cast<size_t>(std::ranges::upper_bound(loads, used) - loads.begin());
    const size_t i = std::clamp<size_t>(after, 1, loads.size() - 1);
    return std::max(0.5 * std::min(responses[i - 1], responses[i]),
                    std::lerp(responses[i - 1], responses[i], (used - loads[i - 1]) / (loads[i] - loads[i - 1]))) /
           (1 - used);
  };
  std::vector<double> result{1 / responses.front()};
  for (size_t inside = 2; inside <= std::min(most, longest) && result.back() < capacity; ++inside) {
    const auto n = static_cast<double>(inside);
    const auto excess = [&](double used) { return (used * capacity * response_at(used * (n - 1) / n)) - n; };
    result.push_back(inside == longest || excess(1) <= 0 ? capacity : capacity * find_root(excess, 0, 1, 24));
  }
  return result;
}

std::vector<DeviceTimes> DeviceModel::usage(const Situation& situation) {
  const Rates found = situation.found_rates();
  return solve({times(found, std::min(1.0, 0.999 / std::max(load(found), 1e-300)))}).times;
}

const graph::Visit& visit_of(const Network& network, FlowId flow) {
  return std::get<graph::Visit>(network.node_of(network.flows[flow]).step);
}

Conditioned given(const Network& network, FlowId flow, Given what) {
  return {visit_of(network, flow).given.at(what).expr, network.flows[flow].service.time.weights};
}

std::shared_ptr<const Pmf> followed_offsets(Network& network, const graph::Visit& visit,
                                            const std::vector<ExprId>& weights) {
  if (!visit.given.contains(Given::Offset) ||
      std::ranges::count(network.graph.nodes, std::optional(visit.device), &graph::device_of) > 1)
    return nullptr;
  network.offsets_followed.insert(visit.device);
  return network.random.pmf({visit.given.at(Given::Offset).expr, weights});
}

Rates rates_of(const Network& network, const Center& center) {
  Rates rates;
  for (const FlowId id : center.flows) rates.push_back(network.flows[id].rate);
  return rates;
}

Rates times(Rates rates, double factor) {
  for (double& rate : rates) rate *= factor;
  return rates;
}

double sum_of(const Rates& rates) { return std::accumulate(rates.begin(), rates.end(), 0.0); }

Moments average(const std::vector<Moments>& each, const Rates& rates) {
  invariant(each.size() == rates.size(), "each flow of a center has one rate");
  const double total = sum_of(rates);
  Moments mean;
  for (size_t i = 0; i < each.size(); ++i) {
    const double share = total > 0 ? rates[i] / total : 1 / static_cast<double>(each.size());
    mean = {mean.mean + (share * each[i].mean), mean.second + (share * each[i].second)};
  }
  return mean;
}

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
    flow.wait = times.wait;
    flow.in_service = times.in_service;
    flow.distributions = {nullptr, times.response};
    flow.busy = times.busy;
    flow.load = times.load;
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
    flow.busy = usage[i].busy;
    flow.load = usage[i].load;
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
