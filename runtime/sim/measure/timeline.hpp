// A run of set duration, window by window.
#pragma once

#include <span>

#include "runtime/sim/host/replication.hpp"
#include "runtime/sim/measure/estimator.hpp"

namespace headway::sim {

/// About a hundred windows of a round length, of which the last may be shorter.
std::vector<double> window_edges(double start, double end);

/// Advances a replication, and notes what it does in each window.
class Timeline {
 public:
  /// With no edges it notes nothing.
  Timeline(Replication& replication, std::span<const double> edges) : replication_(replication), edges_(edges) {}

  Stop advance(Goal goal);
  /// Gives what the meter has measured, and restarts it.
  Sample take_sample();
  std::vector<Sample> windows;

 private:
  void note();

  Replication& replication_;
  std::span<const double> edges_;
  size_t window_ = 0;
  /// The meter's last reading since it was restarted.
  std::optional<Sample> before_;
};

/// Gathers the windows of a run's replications.
class WindowedRun {
 public:
  explicit WindowedRun(const Simulator& simulator);

  void add(const std::vector<Sample>& windows);
  /// Gives nothing if there are no windows. An interval comes from how the replications differ in that window.
  std::optional<results::TimeSeries> series(std::span<const double> edges, const results::Outlook& outlook,
                                            Intervals intervals) const;

 private:
  const Simulator& simulator_;
  std::vector<std::vector<Sample>> groups_;
  uint64_t replications_ = 0;
};

}  // namespace headway::sim
