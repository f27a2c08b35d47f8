// What a model's graph says before it is simulated: whether it has a steady state, how long a run must be to show it,
// and what a run is likely to miss. runtime/solvers/outlook works it out, and the simulator goes by it.
#pragma once

#include <cmath>

#include "runtime/graph/tails.hpp"
#include "runtime/results/metrics.hpp"

namespace headway::results {

/// The backlog of one queue, as a Brownian motion between empty and full. Work is in seconds of the whole device.
struct QueueOutlook {
  Subject subject;
  /// The share of its capacity that open workloads ask for, if every first attempt succeeds.
  double load = 0;
  /// The part of that which is sure to come, unless requests fail on the way.
  double load_unless_failing = 0;
  /// Of the work that arrives in a second.
  double variance = 0;
  /// The most work that can wait.
  double room = HUGE_VAL;
  /// If set, `load` is a guess, and the true one is the simulated utilization over this.
  std::optional<double> utilization_when_full{};

  /// The time in which the backlog forgets where it was, at this load. Infinite if it grows without end.
  double relaxation_time(double at_load) const;
  /// The time that an overload takes to fill it.
  double filling_time() const;
};

/// The parts of a figure that come from rare events, by how often these happen.
class RareParts {
 public:
  void add(double rate, double part);
  void add(const RareParts& other, double factor);
  /// The sum of those that a run of this length can expect to see fewer than three times.
  double unseen_in(double time) const;
  bool empty() const { return by_octave_.empty(); }

 private:
  std::map<int, double> by_octave_;
};

/// Of a closed workload.
struct UserCycle {
  /// From one request to the next, without waits.
  double length = 0;
  /// How long users who start together stay in step.
  double mixing_time = 0;
};

struct Outlook {
  /// Why there is surely no steady state.
  std::optional<std::string> overload{};
  /// Every load is known and below capacity, so a large backlog is no sign of an overload.
  bool surely_stable = false;
  /// The note for a model that has a steady state which a large enough backlog would end for good.
  std::optional<std::string> metastable{};

  /// The time after which load profiles and fixed outages repeat together, or else the longest of their periods.
  std::optional<double> period{};
  /// The longest mean time for bursts or random outages to go round once.
  double random_cycle = 0;
  /// The longest period of an `every` route.
  double control_period = 0;
  /// The time within which nearly all of a request's work is done, waits and retries aside.
  double lag = 0;
  std::vector<QueueOutlook> queues{};
  std::map<graph::WorkloadId, UserCycle> users{};

  /// For each simulated second; 0 if unknown.
  double requests = 0;
  double events = 0;
  /// The requests that pile up during the peaks of a load profile, and where most of them do.
  double peak_backlog = 0;
  Subject peak_place{};
  /// The requests in all the batches that can be out, if those are full; 0 without batches. Up to there, a backlog that
  /// grows may only be making them larger.
  double full_batches = 0;

  std::optional<graph::HeavyTail> heavy_tail{};
  std::map<MetricKey, RareParts> rare_parts{};
  /// Of the share of requests that are held up behind something.
  RareParts disturbed{};
  /// How many requests are typically lost together.
  double loss_clump = 1;
  /// Likewise late, by a limit that only a queue's long swings reach. It is never less.
  double late_clump = 1;

  /// Some queue without a limit is asked for all that it can do, unless something takes load off it.
  bool suggests_overload() const;
  double unseen_part(const MetricKey& key, double time) const;
};

}  // namespace headway::results
