#pragma once

#include "runtime/sim/run/ensemble.hpp"

namespace headway::sim {

using PerWorkload = IdVector<graph::WorkloadId, stats::Ratio>;

/// What a run watches of each workload: response times; visit times for users who circle for ever; and times to failure
/// where nothing succeeds.
class Watch {
 public:
  explicit Watch(const Simulator& simulator);

  PerWorkload observe(Replication& replication) const;

  /// Those that send anything.
  std::vector<graph::WorkloadId> workloads;
  IdVector<graph::WorkloadId, bool> ends;
};

/// Looks for the end of the transient in what the replications do. Each round doubles their length.
class WarmUp {
 public:
  WarmUp(const Simulator& simulator, const Watch& watch, Ensemble& replications);

  /// In a load that changes slowly, response times are not expected to level off.
  enum class Load : uint8_t { Level, Changing };

  void run_round();
  void judge(Load load);

  /// The workloads whose start may still show, and those of them that have had too few requests to tell.
  std::vector<graph::WorkloadId> unsettled;
  std::vector<graph::WorkloadId> rare;

 private:
  bool has_turned_over(graph::WorkloadId id);

  const graph::Graph& graph_;
  const Watch& watch_;
  Ensemble& replications_;
  uint64_t window_;
  /// For each window, summed over the replications.
  IdVector<graph::WorkloadId, std::vector<stats::Ratio>> series_;
  std::vector<stats::Ratio> crowding_;
};

}  // namespace headway::sim
