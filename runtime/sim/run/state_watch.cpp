#include "runtime/sim/run/state_watch.hpp"

#include <cmath>

#include "runtime/graph/control.hpp"

namespace headway::sim {

StateWatch::StateWatch(const Simulator& simulator, Ensemble& replications)
    : image_(simulator.image), replications_(replications) {
  const std::set<graph::DeviceId> states = influential_states(simulator.graph);
  for (const CellId id : image_.cells.ids()) {
    if (states.contains(image_.cells[id].state)) watched_.push_back(id);
  }
}

void StateWatch::start() {
  if (!watched_.empty()) replications_.ask(&Replication::watch_cells);
}

// The move must be more than chance explains, and more than a small part of the range that the state has covered.
bool StateWatch::drifts(CellId cell, const Stretches& latest) const {
  constexpr double small_part = 0.02;
  constexpr double standard_errors = 4;
  const auto count = static_cast<double>(latest.size());
  double mean = 0;
  double square = 0;
  double range = 0;
  for (size_t i = 0; i < latest.size(); ++i) {
    const CellStretch& now = latest[i][cell.index];
    const double move = now.range > 0 ? now.mean - before_[i][cell.index].mean : 0;
    mean += move / count;
    square += move * move / count;
    range += now.range / count;
  }
  const double error = count > 1 ? std::sqrt(std::max(0.0, square - (mean * mean)) / (count - 1)) : 0;
  return std::abs(mean) > small_part * range && std::abs(mean) > standard_errors * error;
}

void StateWatch::end_stretch() {
  if (watched_.empty()) return;
  Stretches latest = replications_.ask(&Replication::watch_cells);
  drifting_.reset();
  for (const CellId cell : watched_) {
    if (stretches_ > 0 && !drifting_ && drifts(cell, latest)) drifting_ = image_.cells[cell].state;
  }
  before_ = std::move(latest);
  ++stretches_;
}

}  // namespace headway::sim
