#include "runtime/solvers/formulas/linearizer.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/math.hpp"

namespace headway::solvers {
namespace {

using graph::Discipline;

/// Of one flow at one station.
struct Presence {
  double present = 0;
  double busy = 0;
};

template <class Item>
using PerFlow = std::vector<std::vector<Item>>;

/// What an arrival of the flow meets, given what it finds of each flow. `others` bounds how many that can be.
VisitTimes visit_times(const AmvaStation& station, const AmvaFlow& own, const std::vector<Presence>& found,
                       double others) {
  const graph::Queue& queue = station.queue;
  const double servers = queue.servers;
  const bool preemptive = queue.discipline == Discipline::Preemptive;
  const bool sharing = queue.discipline == Discipline::ProcessorSharing;
  double present = 1;
  double busy = 0;
  double busy_above = 0;
  double waiting_work = 0;
  double residual_work = 0;
  for (size_t i = 0; i < found.size(); ++i) {
    const AmvaFlow& flow = station.flows[i];
    present += found[i].present;
    if (flow.mean == 0 || (preemptive && flow.priority < own.priority)) continue;
    busy += found[i].busy;
    residual_work += found[i].busy * (sharing ? own.mean : flow.second / (2 * flow.mean));
    if (flow.priority >= own.priority)
      waiting_work += std::max(0.0, found[i].present - found[i].busy) * (sharing ? own.mean : flow.mean);
    if (flow.priority > own.priority) busy_above += found[i].busy;
  }
  if (!queue.speedup.empty()) {
    const auto whole = static_cast<uint64_t>(present);
    const double response =
        own.mean * present /
        std::lerp(total_speed(queue, whole), total_speed(queue, whole + 1), present - std::floor(present));
    const double served = std::min(1.0, servers / present);
    return {response * (1 - served), response * served};
  }
  if (others < servers || busy == 0) return {0, own.mean};
  double wait = (waiting_work + (erlang_c(queue.servers, busy) * residual_work / busy)) / servers;
  if (preemptive) wait += own.mean * erlang_c(queue.servers, busy_above);
  return {wait / std::max(1e-3, 1 - (busy_above / servers)), own.mean};
}

class Linearizer {
 public:
  explicit Linearizer(const AmvaNetwork& network)
      : network_(network), classes_(network.users.size()), corrections_(classes_, zeros<Presence>()) {}

  std::optional<AmvaSolution> solve() {
    constexpr size_t most_classes_refined = 16;
    const std::vector<double> users(network_.users.begin(), network_.users.end());
    PerFlow<Presence> full = zeros<Presence>();
    std::optional<AmvaSolution> solution = settle(users, full);
    for (int round = 0; solution && round < 3 && classes_ <= most_classes_refined; ++round) {
      std::vector<PerFlow<Presence>> corrections;
      for (size_t absent = 0; absent < classes_; ++absent) corrections.push_back(correction(users, full, absent));
      corrections_ = std::move(corrections);
      const std::optional<AmvaSolution> refined = settle(users, full);
      if (!refined) break;
      solution = refined;
    }
    if (solution) respect_capacities(*solution);
    return solution;
  }

 private:
  template <class Item>
  PerFlow<Item> zeros() const {
    PerFlow<Item> items;
    for (const AmvaStation& station : network_.stations) items.emplace_back(station.flows.size());
    return items;
  }

  /// How each flow's presence per user changes when one user of a class is taken away.
  PerFlow<Presence> correction(const std::vector<double>& users, const PerFlow<Presence>& full, size_t absent) const {
    std::vector<double> fewer = users;
    fewer[absent] -= 1;
    PerFlow<Presence> reduced = full;
    PerFlow<Presence> change = zeros<Presence>();
    if (!settle(fewer, reduced)) return change;
    for (size_t s = 0; s < full.size(); ++s) {
      for (size_t f = 0; f < full[s].size(); ++f) {
        const std::optional<size_t> owner = network_.stations[s].flows[f].user_class;
        if (!owner || fewer[*owner] == 0) continue;
        change[s][f] = {(reduced[s][f].present / fewer[*owner]) - (full[s][f].present / users[*owner]),
                        (reduced[s][f].busy / fewer[*owner]) - (full[s][f].busy / users[*owner])};
      }
    }
    return change;
  }

  /// By the arrival theorem a user finds the network as it is without that user.
  std::vector<Presence> found_by(size_t arriving, size_t station, const std::vector<double>& users,
                                 std::vector<Presence> found) const {
    const std::vector<AmvaFlow>& flows = network_.stations[station].flows;
    double closed_before = 1;
    double closed_after = 1;
    for (size_t f = 0; f < flows.size(); ++f) {
      const std::optional<size_t> owner = flows[f].user_class;
      if (!owner) continue;
      const double others = std::max(0.0, users[*owner] - (*owner == arriving ? 1 : 0));
      const double size = std::max(1.0, users[*owner]);
      const Presence change = corrections_[arriving][station][f];
      closed_before += found[f].present;
      found[f] = {others * std::max(0.0, (found[f].present / size) + change.present),
                  others * std::max(0.0, (found[f].busy / size) + change.busy)};
      closed_after += found[f].present;
    }
    for (size_t f = 0; f < flows.size(); ++f) {
      if (!flows[f].user_class)
        found[f].present = found[f].busy + ((found[f].present - found[f].busy) * closed_after / closed_before);
    }
    return found;
  }

  AmvaSolution step(const std::vector<double>& users, const PerFlow<Presence>& state) const {
    AmvaSolution solution{network_.delays, zeros<VisitTimes>()};
    std::vector<double>& cycles = solution.throughputs;
    const double everyone = std::accumulate(users.begin(), users.end(), 0.0);
    for (size_t s = 0; s < state.size(); ++s) {
      const AmvaStation& station = network_.stations[s];
      const bool open = std::ranges::any_of(station.flows, [](const AmvaFlow& flow) { return !flow.user_class; });
      for (size_t f = 0; f < station.flows.size(); ++f) {
        const AmvaFlow& flow = station.flows[f];
        const std::vector<Presence> found = flow.user_class ? found_by(*flow.user_class, s, users, state[s]) : state[s];
        solution.times[s][f] = visit_times(station, flow, found, open ? HUGE_VAL : everyone - 1);
        if (flow.user_class) cycles[*flow.user_class] += station.copies * flow.visits * solution.times[s][f].response();
      }
    }
    for (size_t r = 0; r < classes_; ++r) cycles[r] = users[r] / cycles[r];
    return solution;
  }

  static double rate_of(const AmvaFlow& flow, const AmvaSolution& solution) {
    return flow.visits * (flow.user_class ? solution.throughputs[*flow.user_class] : 1);
  }

  std::optional<AmvaSolution> settle(const std::vector<double>& users, PerFlow<Presence>& state) const {
    constexpr int most_rounds = 40'000;
    for (int round = 0; round < most_rounds; ++round) {
      // Steps shrink with time, since priorities and many servers can make full ones swing back and forth.
      const double pace = round < 50 ? 0.7 : (round < 4000 ? 0.3 : 0.03);
      AmvaSolution solution = step(users, state);
      double change = 0;
      for (size_t s = 0; s < state.size(); ++s) {
        for (size_t f = 0; f < state[s].size(); ++f) {
          const double rate = rate_of(network_.stations[s].flows[f], solution);
          const Presence next{rate * solution.times[s][f].response(), rate * solution.times[s][f].in_service};
          Presence& now = state[s][f];
          change = std::max(change, std::abs(next.present - now.present) / (next.present + 1e-6));
          now = {std::lerp(now.present, next.present, pace), std::lerp(now.busy, next.busy, pace)};
        }
      }
      if (change < (round < most_rounds / 2 ? 1e-8 : 1e-5)) return solution;
    }
    return std::nullopt;
  }

  /// Near saturation the approximation can ask a station for a little more than it has. Its users then wait that much
  /// longer there.
  void respect_capacities(AmvaSolution& solution) const {
    for (size_t s = 0; s < network_.stations.size(); ++s) {
      const AmvaStation& station = network_.stations[s];
      double spare = station.queue.servers;
      double wanted = 0;
      std::vector<double> visits(classes_);
      for (size_t f = 0; f < station.flows.size(); ++f) {
        const AmvaFlow& flow = station.flows[f];
        const double busy = rate_of(flow, solution) * solution.times[s][f].in_service;
        (flow.user_class ? wanted : spare) += flow.user_class ? busy : -busy;
        if (flow.user_class) visits[*flow.user_class] += flow.visits * station.copies;
      }
      if (wanted <= spare || spare <= 0) continue;
      for (size_t f = 0; f < station.flows.size(); ++f) {
        const std::optional<size_t> owner = station.flows[f].user_class;
        if (owner)
          solution.times[s][f].wait +=
              network_.users[*owner] / solution.throughputs[*owner] * ((wanted / spare) - 1) / visits[*owner];
      }
      for (size_t r = 0; r < classes_; ++r) solution.throughputs[r] *= visits[r] > 0 ? spare / wanted : 1;
    }
  }

  const AmvaNetwork& network_;
  size_t classes_;
  /// By the class of the user who is taken away.
  std::vector<PerFlow<Presence>> corrections_;
};

}  // namespace

std::optional<AmvaSolution> solve_by_linearizer(const AmvaNetwork& network) { return Linearizer(network).solve(); }

}  // namespace headway::solvers
