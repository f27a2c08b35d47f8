#include <algorithm>
#include <cmath>

#include "runtime/solvers/network/device_model.hpp"
#include "runtime/solvers/tandem/tandem.hpp"

namespace headway::solvers::tandem {
namespace {

bool is_fresh_exponential(RandomVariables& random, ExprId expr) {
  return random.exponential_draw(expr) && find_all(random.exprs(), expr, Op::Variable).empty();
}

class TandemModel final : public DeviceModel {
 public:
  TandemModel(Network& network, const Center& center, const graph::Tandem& tandem) : tandem_(tandem) {
    for (const FlowId id : center.flows) {
      const Conditioned transfer = given(network, id, Given::Transfer);
      seeks_.push_back(network.random.moments(network.flows[id].service.time));
      transfers_.push_back(network.random.moments(transfer));
      inputs_exact_ = inputs_exact_ && seeks_.back().exact && transfers_.back().exact;
      exponential_seeks_ =
          exponential_seeks_ && is_fresh_exponential(network.random, network.flows[id].service.time.value);
      alike_ = alike_ && is_fresh_exponential(network.random, transfer.value) &&
               seeks_.back().mean == seeks_.front().mean && transfers_.back().mean == transfers_.front().mean;
    }
  }

  Technique technique() const override { return {120, "tandem disks"}; }
  double load(const Rates& rates) override {
    return sum_of(rates) > 0 ? sum_of(rates) / throughputs(rates, tandem_.disks).back() : 0;
  }
  bool is_equivalent_for(double users) const override { return alike_ && inputs_exact_ && users <= tandem_.disks; }

  std::vector<double> throughputs(const Rates& mix, size_t most) override {
    const Moments transfer = average(transfers_, mix);
    const Times mean{average(seeks_, mix).mean, transfer.mean, std::min(transfer.scv(), 100.0)};
    const size_t count = std::min<size_t>(most, tandem_.disks);
    const auto same = [](double a, double b) { return std::abs(a - b) <= 1e-12 * a; };
    if (known_.size() != count || !same(mean.seek, known_for_.seek) || !same(mean.transfer, known_for_.transfer))
      known_ = tandem::throughputs(tandem_, known_for_ = mean, count);
    return known_;
  }

  // The flow-equivalent server's wait, scaled by the variability of whichever stage is the bottleneck.
  OpenSolution solve(const Arrivals& arrivals) override {
    const Rates& rates = arrivals.rates;
    exact_controller_wait_.reset();
    Situation situation{arrivals};
    const Moments seek = average(seeks_, rates);
    const Moments transfer = average(transfers_, rates);
    const double base = seek.mean + transfer.mean;
    double wait = 0;
    if (sum_of(rates) > 0) {
      const Moments holding{base, seek.second + (2 * seek.mean * transfer.mean) + transfer.second};
      const double top = throughputs(rates, tandem_.disks).back();
      const double disks_blocked = std::max(0.0, 1 - (top * base / tandem_.disks));
      const double controllers_idle = std::max(1e-9, 1 - (top * transfer.mean / tandem_.controllers));
      const double scv = std::lerp(holding.scv(), transfer.scv(), disks_blocked / (disks_blocked + controllers_idle));
      wait = std::max(0.0, (occupancy(rates, sum_of(rates)).first / sum_of(rates)) - base) * (arrivals.scv + scv) / 2;
    }
    const std::optional<double> exact_wait = solve_open_chain(arrivals);
    wait = exact_wait.value_or(wait);
    situation.population = sum_of(rates) * (base + wait);
    OpenSolution solution{usage(situation), exact_wait.has_value()};
    for (DeviceTimes& each : solution.times) each.wait = wait;
    return solution;
  }

  std::vector<DeviceTimes> usage(const Situation& situation) override {
    const double wait = controller_wait(situation);
    std::vector<DeviceTimes> result;
    for (size_t i = 0; i < seeks_.size(); ++i)
      result.push_back(
          {0, seeks_[i].mean + transfers_[i].mean, (seeks_[i].mean + transfers_[i].mean + wait) / tandem_.disks});
    return result;
  }

  void report(const Situation& situation, DeviceFigures& figures) override {
    const double rate = sum_of(situation.arrivals.rates);
    const double transfer = average(transfers_, situation.arrivals.rates).mean;
    const bool rates_exact = situation.rates_exact && inputs_exact_;
    figures.put_part(graph::Part::Controller, rate, transfer, controller_wait(situation), rates_exact, situation.exact);
    figures.put(graph::Part::Controller, Quantity::Utilization, Statistic::Value, rate * transfer / tandem_.controllers,
                rates_exact);
  }

  /// If it does nothing but alternate between the tandem and one exponential station or think time, as in the paper.
  bool solve_cycle(Network& network, graph::WorkloadId workload) override;

 private:
  /// The exact solution of the paper's own system. Gives the throughput and the wait.
  std::optional<std::pair<double, double>> solve_exactly(const std::vector<double>& arrivals) {
    const auto solved = solve_chain(tandem_, {seeks_.front().mean, transfers_.front().mean}, arrivals);
    if (!solved) return std::nullopt;
    exact_controller_wait_ = solved->waiting_for_controller / solved->throughput;
    return std::pair(solved->throughput,
                     (solved->waiting_for_disk + solved->waiting_for_controller) / solved->throughput);
  }

  /// The same chain under Poisson arrivals, cut off where less than 1e-15 of it is left.
  std::optional<double> solve_open_chain(const Arrivals& arrivals) {
    constexpr double most_states = 20'000;
    const double rate = sum_of(arrivals.rates);
    if (!arrivals.poisson || rate == 0 || !alike_ || !exponential_seeks_) return std::nullopt;
    const double longest = tandem_.disks + 10 - (40 / std::log(load(arrivals.rates)));
    if (longest * tandem_.disks > most_states) return std::nullopt;
    const auto solved = solve_exactly(std::vector<double>(static_cast<size_t>(longest), rate));
    return solved ? std::optional(solved->second) : std::nullopt;
  }

  /// Of the flow-equivalent server under Poisson arrivals: the mean number present, and of those that hold a disk.
  std::pair<double, double> occupancy(const Rates& mix, double rate) {
    const Found found = poisson_occupancy({.speedup = throughputs(mix, tandem_.disks)}, rate).found;
    double within = 0;
    for (size_t count = 0; count < found.chances.size(); ++count)
      within += found.chances[count] * static_cast<double>(count);
    const double beyond = found.chances.back() * found.tail_ratio / (1 - found.tail_ratio);
    return {within + (beyond * (tandem_.disks + (1 / (1 - found.tail_ratio)))), within + (beyond * tandem_.disks)};
  }

  /// The part of the wait in which a disk is held: as in the open server that has the same number present.
  double controller_wait(const Situation& situation) {
    const Rates& rates = situation.arrivals.rates;
    const double rate = sum_of(rates);
    if (exact_controller_wait_) return *exact_controller_wait_;
    if (rate == 0 || tandem_.controllers >= tandem_.disks) return 0;
    double holding = situation.population;
    if (!situation.users || *situation.users > tandem_.disks) {
      const double top = throughputs(rates, tandem_.disks).back() * (1 - 1e-12);
      const auto excess = [&](double other) { return occupancy(rates, other).first - situation.population; };
      holding = excess(top) <= 0 ? tandem_.disks
                                 : occupancy(rates, std::max(std::min(rate, top), find_root(excess, 0, top))).second;
    }
    return std::max(0.0, (std::min(holding, situation.population) / rate) - average(seeks_, rates).mean -
                             average(transfers_, rates).mean);
  }

  const graph::Tandem& tandem_;
  std::vector<Moments> seeks_;
  std::vector<Moments> transfers_;
  bool inputs_exact_ = true;
  bool exponential_seeks_ = true;
  /// All flows have the same mean seek and the same exponential transfer.
  bool alike_ = true;
  Times known_for_{};
  std::vector<double> known_;
  std::optional<double> exact_controller_wait_;
};

bool TandemModel::solve_cycle(Network& network, graph::WorkloadId workload) {
  Traffic& traffic = network.traffic[workload];
  std::optional<FlowId> inside;
  std::vector<FlowId> outside;
  for (const FlowId id : network.flows.ids()) {
    const Flow& flow = network.flows[id];
    const Center& center = network.centers[flow.center];
    if (flow.workload != workload) continue;
    if (center.flows.size() != 1 || flow.share != 1 || std::abs(network.states[flow.state].visits - 1) > 1e-12)
      return false;
    if (center.model.get() == this && !inside) {
      inside = id;
    } else {
      outside.push_back(id);
    }
  }
  const bool straight = std::ranges::all_of(
      network.states, [&](const RouteState& state) { return state.workload != workload || state.next.size() <= 1; });
  if (!inside || !straight || outside.size() + (traffic.pause.mean > 0 ? 1 : 0) != 1) return false;
  Center& center = network.centers[network.flows[*inside].center];
  const graph::Visit& visit = visit_of(network, *inside);
  const ExprId other = outside.empty() ? std::get<graph::Users>(network.graph.workloads[workload].source).think.expr
                                       : network.flows[outside.front()].service.time.value;
  Center* const station = outside.empty() ? nullptr : &network.centers[network.flows[outside.front()].center];
  for (const ExprId time : {visit.service.expr, visit.given.at(Given::Transfer).expr, other}) {
    if (!is_fresh_exponential(network.random, time)) return false;
  }
  if (station != nullptr &&
      (station->model || !station->product_form || (station->queue && !station->queue->speedup.empty())))
    return false;

  const double mean = network.random.moments(other).mean;
  const uint32_t servers = station != nullptr && station->queue ? station->queue->servers : traffic.users;
  std::vector<double> arrivals;
  for (uint32_t out = traffic.users; out > 0; --out) arrivals.push_back(std::min(out, servers) / mean);
  const auto solved = solve_exactly(arrivals);
  if (!solved) return false;
  const auto [throughput, wait] = *solved;
  traffic.rate = throughput;
  Flow& flow = network.flows[*inside];
  std::tie(flow.rate, flow.wait, flow.in_service) = std::tuple(throughput, wait, flow.service.moments.mean);
  center.exact = true;
  if (station != nullptr) {
    Flow& rest = network.flows[outside.front()];
    const double queued =
        station->queue ? std::max(0.0, (traffic.users / throughput) - flow.wait - flow.in_service - mean) : 0;
    std::tie(rest.rate, rest.wait, rest.in_service) = std::tuple(throughput, queued, mean);
    station->exact = true;
  }
  network.techniques.insert({130, "the tandem's Markov chain"});
  return true;
}

}  // namespace

KindSolver solver_for(const graph::Tandem& tandem) {
  return {.load_is_estimated = true, .model = model_maker<TandemModel>(std::cref(tandem))};
}

}  // namespace headway::solvers::tandem
