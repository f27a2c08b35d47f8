#pragma once

#include "runtime/sim/run/ensemble.hpp"

namespace headway::sim {

/// All replications start from the same states, so they agree with each other while a state runs down or swings slowly.
/// This compares each stretch of the run with the one before instead.
class StateWatch {
 public:
  StateWatch(const Simulator& simulator, Ensemble& replications);

  /// Forgets what has happened so far.
  void start();
  void end_stretch();
  /// It has two stretches to compare, or nothing to watch.
  bool can_judge() const { return watched_.empty() || stretches_ > 1; }
  /// A state that something depends on, and whose mean moved between the last two stretches.
  std::optional<graph::DeviceId> drifting() const { return drifting_; }

 private:
  using Stretches = std::vector<std::vector<CellStretch>>;
  bool drifts(CellId cell, const Stretches& latest) const;

  const Image& image_;
  Ensemble& replications_;
  std::vector<CellId> watched_;
  size_t stretches_ = 0;
  /// By replication and cell.
  Stretches before_;
  std::optional<graph::DeviceId> drifting_;
};

}  // namespace headway::sim
