// How long a run must be before it can speak for the steady state, and how many replications that leaves room for.
#pragma once

#include "runtime/results/outlook.hpp"
#include "runtime/sim/image.hpp"
#include "runtime/sim/options.hpp"

namespace headway::sim {

/// In simulated seconds. Besides, a run must measure whole periods.
struct Horizon {
  /// For each replication.
  double warm_up = 0;
  /// For all replications together.
  double measured = 0;
  /// What is slowest, as a clause: "the queue at 'q' takes about 2.5 h to swing".
  std::string cause{};
};

/// The graph leaves some things open, which a run shows: its metrics so far, and the mean time for which the requests
/// that are pausing will go on doing so.
Horizon horizon_of(const graph::Graph& graph, const results::Outlook& outlook, const results::Metrics& so_far = {},
                   double pause = 0);

struct Effort {
  uint64_t replications = 1;
  /// Events for each replication: for the sake of precision, and to reach the horizon.
  uint64_t cap = 0;
  uint64_t limit = 0;
  /// The warm-up can afford a whole period.
  bool warms_a_period = true;
};

/// As many replications as can each reach the horizon. If none can, the run is kept short.
Effort plan_effort(const Simulator& simulator, const results::Outlook& outlook, const Options& options,
                   Monitor& monitor);

}  // namespace headway::sim
