#pragma once

#include <optional>

#include "runtime/graph/graph.hpp"

namespace headway::sim {

/// The slow changes in a model, which an estimate of its steady state must cover however many events they take.
struct Rhythm {
  /// The time after which its load profiles and fixed outages repeat together, or else the longest of their periods.
  std::optional<double> period{};
  /// The longest mean time for its bursts or random outages to go round once.
  double random_cycle = 0;
};

Rhythm rhythm_of(const graph::Graph& graph);

}  // namespace headway::sim
