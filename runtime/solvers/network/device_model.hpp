#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "runtime/results/results.hpp"
#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// For each of a center's flows, per second at each copy.
using Rates = std::vector<double>;

struct Arrivals {
  Rates rates;
  double scv = 1;
  bool poisson = false;
  /// If they come straight from a renewal source.
  std::optional<ExprId> gaps{};
};

struct DeviceTimes {
  double wait = 0;
  double in_service = 0;
  /// What one visit adds to the device's utilization and saturation, in seconds.
  double busy = 0;
  double load = 0;
  TimeDistributionPtr response{};
};

struct OpenSolution {
  std::vector<DeviceTimes> times;
  bool exact = false;
};

/// What a solved center knows when it is asked for its own metrics.
struct Situation {
  Arrivals arrivals;
  /// Requests present, on average.
  double population = 0;
  /// With closed workloads, the most that can be present if there are no others.
  std::optional<double> users{};
  /// Whether the rates are exact, and the times too.
  bool rates_exact = false;
  bool exact = false;

  /// The rates as an arrival finds them: a user does not wait for itself.
  Rates found_rates() const;
};

/// Metrics of one copy. A subject names only the part.
struct DeviceFigures {
  results::Metrics metrics;
  results::Curves curves;

  void put(std::optional<graph::Part> part, Quantity quantity, Statistic statistic, double value, bool exact = false);
  /// Throughput, population and the three means.
  void put_part(graph::Part part, double throughput, double service, double wait, bool rates_exact, bool times_exact);
  /// As the metrics of so many copies together.
  void add_to(const results::Subject& device, double copies, results::Answer& answer) const;
};

/// Stands between the network and the solver of one kind of storage device. The network needs the device's times under
/// open arrivals, and for closed workloads the speeds of a flow-equivalent server.
class DeviceModel {
 public:
  virtual ~DeviceModel() = default;

  virtual Technique technique() const = 0;
  /// The share of its capacity that these rates need.
  virtual double load(const Rates& rates) = 0;
  /// The same for the work that requests wait for, and cannot leave in a buffer.
  virtual double prompt_load(const Rates& rates) { return load(rates); }
  /// The load must be below 1.
  virtual OpenSolution solve(const Arrivals& arrivals) = 0;
  /// In visits per second, with 1, 2, ... requests of this mix kept inside; the last holds from there on.
  virtual std::vector<double> throughputs(const Rates& mix, size_t most);
  /// For a device whose times follow its long-run load, and not the number inside: takes a step towards these rates.
  /// Says whether that has changed its times.
  virtual bool follow(const Rates& /*rates*/) { return false; }
  /// Whether a server of those speeds is exactly equivalent, in a product-form network with so many users.
  virtual bool is_equivalent_for(double /*users*/) const { return false; }
  /// Solves a closed workload that visits no other model and enters no block, if it has an exact way to.
  virtual bool solve_cycle(Network& /*network*/, graph::WorkloadId /*workload*/) { return false; }
  /// Gives the flows their part of the utilization, after the network has given them their response times.
  virtual std::vector<DeviceTimes> usage(const Situation& situation);
  virtual void report(const Situation& situation, DeviceFigures& figures) = 0;
};

/// For KindSolver::model. The model's constructor takes the network, the center and these.
template <class Model>
auto model_maker(const auto&... more) {
  return [=](Network& network, const Center& center) { return std::make_unique<Model>(network, center, more...); };
}

/// Gives the lookups of a network their chances of a hit.
class LookupModel {
 public:
  virtual ~LookupModel() = default;
  /// For the present visits and rates. Gives the largest change in a chance.
  virtual double update() = 0;
  virtual void report(results::Answer& answer) = 0;
};

/// One of the formulas of a flow's visit, among the requests of its state.
Conditioned given(const Network& network, FlowId flow, Given what);
const graph::Visit& visit_of(const Network& network, FlowId flow);
/// Of a device's only visit, if it has some. The device is then noted as following them.
std::shared_ptr<const Pmf> followed_offsets(Network& network, const graph::Visit& visit,
                                            const std::vector<ExprId>& weights);
Rates rates_of(const Network& network, const Center& center);
Rates times(Rates rates, double factor);
double sum_of(const Rates& rates);
/// Of the flows' times together. They count equally if there are no rates.
Moments average(const std::vector<Moments>& each, const Rates& rates);

// How the network uses the centers that have a model.

/// Gives the center its model, if it needs one, and its flows their time in an empty device as their service time.
void attach_model(Network& network, Center& center);

void solve_open_device(Network& network, Center& center);

/// Makes the center's queue a flow-equivalent server for the present mix of flows, with up to so many inside. Says
/// whether the device is still settling to its load, so that the network must be solved again.
bool make_flow_equivalent(Network& network, Center& center, size_t most);
/// After the network has solved that server: splits the flows' response times into waiting and service.
void finish_closed_device(Network& network, Center& center);

void report_devices(Network& network, results::Answer& answer);

}  // namespace headway::solvers
