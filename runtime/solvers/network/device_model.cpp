#include "runtime/solvers/network/device_model.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace headway::solvers {

using results::Quantity;
using results::Statistic;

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
  while (load(times(shares, beyond)) < 1 && beyond < 1e18) beyond *= 16;
  const double capacity =
      beyond < 1e18 ? find_root([&](double rate) { return load(times(shares, rate)) - 1; }, 0, beyond) : beyond;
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

Conditioned given(const Network& network, FlowId flow, graph::Given what) {
  return {visit_of(network, flow).given.at(what).expr, network.flows[flow].service.time.weights};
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

}  // namespace headway::solvers
