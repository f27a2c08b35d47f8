// The MAP/PH/c queue, also with a capacity, a speedup, and further arrivals that depend on the number present. It is a
// quasi-birth-and-death process: the first levels are reduced one by one, and the rest by Latouche and Ramaswami's
// logarithmic reduction.
//
// With Poisson arrivals at 0.8 and one exponential phase of mean 1, a request waits for 4.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "runtime/graph/devices.hpp"
#include "runtime/solvers/math.hpp"

namespace headway::solvers {

/// Arrivals that go round some phases.
struct ArrivalPhase {
  /// Of arrivals within the phase.
  double arrivals;
  /// The rates at which it ends: for the next phase, and with an arrival for the first.
  double ends = 0;
  double ends_with_arrival = 0;
};

struct PhaseQueue {
  /// Only its servers, capacity and speedup count. A speedup needs exponential service.
  graph::Queue queue;
  std::vector<ArrivalPhase> arrivals;
  /// The rate of further arrivals with 0, 1, ... present; beyond these there are none.
  std::vector<double> further_arrivals;
  /// In series.
  std::vector<Phase> service;

  /// The states of one level when all servers are busy.
  double width() const;
};

/// The chance of some number present, and that times the first three moments of the wait in order of arrival.
using LevelSums = std::array<double, 4>;

struct PhaseQueueSolution {
  /// For 0, 1, ... present: at a random time, and at one of the arrivals that go round phases.
  std::vector<LevelSums> at_random;
  std::vector<LevelSums> at_arrival;
};

/// It must be stable. Gives nothing if its queue can get too long to follow.
std::optional<PhaseQueueSolution> solve(const PhaseQueue& model);

}  // namespace headway::solvers
