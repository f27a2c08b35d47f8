// Whitt's linear equations for splitting, merging and passing through a queue (The Queueing Network Analyzer, 1983).
//
// Poisson arrivals leave a server with a fixed service time, at a load of 80%, with an scv of 1 - 0.8^2 = 0.36.
#include <algorithm>
#include <cmath>
#include <map>
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

/// An infinite variance would make every queue downstream infinite too, which it is not.
constexpr double largest_scv = 100;

double excess(const Moments& moments) { return std::min(moments.scv(), largest_scv) - 1; }

/// The unknowns are squared coefficients of variation less 1, so that Poisson streams are zeros: of what enters each
/// state, of what leaves it, and of the arrivals at each center.
class Equations {
 public:
  explicit Equations(Network& network)
      : network_(network), given_((2 * network.states.size()) + network.centers.size()) {}

  void solve() {
    for (const StateId id : network_.states.ids()) add_state(id);
    for (const CenterId id : network_.centers.ids()) add_center(id);
    const std::optional<std::vector<double>> solution = solve_flow_equations(matrix_, given_);
    for (const CenterId id : network_.centers.ids()) {
      if (solution && !network_.centers[id].clean_arrivals)
        network_.centers[id].arrival_scv = std::max(0.0, 1 + (*solution)[arriving(id)]);
    }
  }

 private:
  static uint32_t entering(StateId id) { return 2 * id.index; }
  static uint32_t leaving(StateId id) { return (2 * id.index) + 1; }
  uint32_t arriving(CenterId id) const { return static_cast<uint32_t>((2 * network_.states.size()) + id.index); }

  void add_state(StateId id) {
    const RouteState& state = network_.states[id];
    const Traffic& traffic = network_.traffic[state.workload];
    if (traffic.users > 0 || state.visits == 0) return;
    if (traffic.entry == id) given_[entering(id)] += excess(traffic.pause) / state.visits;
    if (state.flows.empty()) matrix_.push_back({leaving(id), entering(id), 1});
    for (const auto& [to, chance, enters] : state.next) {
      const double visits = network_.states[to].visits;
      if (visits > 0)
        matrix_.push_back({entering(to), enters ? entering(id) : leaving(id),
                           std::min(1.0, state.visits * chance / visits) * chance});
    }
  }

  void add_center(CenterId id) {
    const Center& center = network_.centers[id];
    const Total total = total_of(network_, center);
    // The flows of one state are one stream.
    std::map<StateId, std::pair<double, double>> streams;
    for (const Flow& flow : network_.flows_at(center)) {
      auto& [rate, share] = streams[flow.state];
      rate += flow.rate;
      share += flow.share;
    }
    if (total.rate == 0) return;
    const double utilization = center.queue ? std::min(1.0, load_of(network_, center)) : 0;
    double concentration = 0;
    for (const auto& [state, stream] : streams) concentration += std::pow(stream.first / total.rate, 2);
    // Many streams together look like a Poisson one, unless the queue is long enough to remember each.
    const double memory = 1 / (1 + (4 * std::pow(1 - utilization, 2) * ((1 / concentration) - 1)));
    for (const auto& [state, stream] : streams) {
      const auto [rate, share] = stream;
      const double weight = share * center.copies;
      if (!center.queue) {
        // A delay shuffles requests as far as its spread exceeds their spacing.
        const double shuffling = total.work * total.work * std::min(total.service.scv(), largest_scv);
        matrix_.push_back({leaving(state), entering(state), weight / (1 + shuffling)});
        continue;
      }
      const double part = rate / total.rate;
      const double busy = utilization * utilization;
      matrix_.push_back({arriving(id), entering(state), memory * part * share});
      // Every n-th request of a stream has 1/n of its variability, where a random share has that of its excess.
      if (network_.flows[network_.states[state].flows.front()].dealt)
        given_[arriving(id)] += memory * part * (share - 1);
      matrix_.push_back({leaving(state), arriving(id), weight * part * (1 - busy)});
      if (!center.product_form && center.queue->discipline != graph::Discipline::ProcessorSharing) {
        given_[leaving(state)] += weight * part * busy * excess(total.service) / std::sqrt(center.queue->servers);
      }
    }
  }

  Network& network_;
  std::vector<MatrixEntry> matrix_;
  std::vector<double> given_;
};

}  // namespace

void solve_variability(Network& network) {
  if (!std::ranges::all_of(network.centers, &Center::clean_arrivals)) Equations(network).solve();
}

}  // namespace headway::solvers
