// Compares variants of a model with common random numbers: replication i of each has the same random streams, so most
// of the chance cancels in their difference.
#pragma once

#include "runtime/results/outlook.hpp"
#include "runtime/sim/measure/sample.hpp"
#include "runtime/sim/options.hpp"

namespace headway::sim {

class PairedRuns {
 public:
  /// Runs the model as it is, over the stretch that `earlier` covered. A steady state is measured for less long, or a
  /// fixed run more often, so as to take about so many events. Both functions throw as Replication::advance() does.
  PairedRuns(const Simulator& simulator, const results::Outlook& outlook, const Options& options, Monitor& monitor,
             const results::Simulated& earlier, uint64_t events);

  /// For each workload that completed requests in both. The experiments lack their device and their phrase.
  std::map<graph::WorkloadId, results::Experiment> compare(const Simulator& variant) const;
  size_t count() const { return unchanged_.size(); }

 private:
  using Activities = IdVector<graph::WorkloadId, Activity>;

  std::vector<Activities> run(const Simulator& simulator) const;
  results::Experiment compare(graph::WorkloadId id, const std::vector<Activities>& changed) const;

  const results::Outlook& outlook_;
  /// With the length of one replication, and their number.
  Options options_;
  Monitor& monitor_;
  bool is_random_;
  bool is_steady_;
  bool has_intervals_;
  std::vector<Activities> unchanged_;
};

}  // namespace headway::sim
