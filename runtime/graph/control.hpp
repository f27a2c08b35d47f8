// Models that react: their routes or devices go by states, the clock or live counts.
#pragma once

#include <set>

#include "runtime/graph/graph.hpp"

namespace headway::graph {

struct Reaction {
  /// Such as "the state 'replicas'".
  std::string what;
  std::optional<Span> place{};
};
/// One thing that the model reacts to or with, if there is any.
std::optional<Reaction> reaction_in(const Graph& graph);

/// The model as it would be if all stayed as it is at the start. It has no reaction.
Graph frozen(const Graph& graph);

/// The states that hold a moment, as after `set(last = now)`, and so grow with the clock.
std::set<DeviceId> time_stamps(const Graph& graph);
/// The states that something reads, other than to change that same state.
std::set<DeviceId> influential_states(const Graph& graph);

MetricKey level_of(const Graph& graph, const Subject& state, Statistic statistic);

}  // namespace headway::graph
