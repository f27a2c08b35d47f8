// How bursty the open arrivals at each center are, by time scale: Whitt and You's robust queueing network analyzer.
//
// A stream's index of dispersion is the variance of its count in a window, over the mean. A queue passes on what is
// slower than it can buffer, and replaces the rest by the rhythm of its own service. Of all time scales, a queue feels
// most the one at which its backlog builds up; its arrivals are replaced by simple ones that are as bursty there.
#pragma once

#include <map>
#include <valarray>

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// The simple arrivals that stand for a stream.
struct Burstiness {
  /// Of renewal arrivals that would make the queue as long in heavy traffic.
  double equivalent_scv = 1;
  /// The same for the simple arrivals, which cannot be both bursty and evenly spaced.
  double own_scv = 1;
  /// If they are smoother than Poisson arrivals, the scv of their gaps.
  double smooth_scv = 1;
  /// Otherwise their rate is high and low in turn. Their index of dispersion rises by `excess`, over about `time`.
  double excess = 0;
  double time = 0;
  double high_share = 0.5;
};

/// What a queue feels of its arrivals depends on these.
struct QueueScale {
  double load;
  /// Between departures when all servers are busy.
  double gap;
  double service_scv;
  /// Waits count so many times less, since each request has so many visits ahead.
  double revisits = 1;
};

class Streams {
 public:
  /// For the present rates. It also gives each center its `revisits` and its `arrival_scv`.
  explicit Streams(Network& network);

  /// Of some of the center's flows together.
  Burstiness burstiness(CenterId center, const std::vector<FlowId>& flows, const QueueScale& scale) const;

 private:
  /// A value for each time scale.
  using Curve = std::valarray<double>;
  /// Something that makes rates vary: a workload, or the service at a center.
  struct Noise {
    /// Its own index of dispersion less 1, over its rate.
    Curve excess;
    double high_share;
  };
  /// For each noise, how much of it is left in a stream.
  using Gains = std::map<size_t, Curve>;

  /// What bursts add to an index of 1, and what even gaps take from it.
  struct Dispersion {
    Curve added;
    Curve removed;
    double high_share = 1;
  };

  Curve rising(double time) const;
  Curve evening(double gap) const;
  void add_workload(graph::WorkloadId id);
  void find_filters();
  void spread();
  /// Of the gains that come to a state, from those that have left the others so far.
  Gains average_of(StateId id, const std::vector<std::pair<StateId, Transition>>& sources,
                   const std::map<StateId, Gains>& left) const;
  Gains leaving(StateId id) const;
  Dispersion dispersion_of(CenterId center, const std::vector<FlowId>& flows) const;

  Network& network_;
  Curve times_;
  /// Those of the workloads, then those of the centers.
  std::map<size_t, Noise> noises_;
  /// What each center lets through, where that is not all.
  std::map<CenterId, Curve> filters_;
  IdVector<StateId, Gains> entering_;
  /// For each center, per second: pairs of visits by one request that begin at the same instant.
  std::map<CenterId, double> pairs_;
};

/// Whitt and You's near-immediate feedback: gives each center the visits that a request has ahead of it there, this one
/// included, before it meets a busier queue or a long pause.
void find_revisits(Network& network);
/// For each center, per second: ordered pairs of visits by one request that begin at the same instant.
std::map<CenterId, double> simultaneous_visits(const Network& network);

/// Only two phases of random length are followed as a stream.
inline bool is_two_phase(const graph::Modulated& load) { return load.bursts && load.rates.size() == 2; }

}  // namespace headway::solvers
