// The proof that a graph needs no event list.
#pragma once

#include <map>
#include <stdexcept>

#include "compiler/machine/machine.hpp"

namespace headway::machine {

/// The message completes "not applied: ...".
struct NeedsEvents : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct FeedForward {
  /// The steps outside branches, each after all that lead to it. Visits to the same servers are one group.
  std::vector<std::vector<graph::NodeId>> order;
  /// How many steps and sources lead to each.
  std::map<graph::NodeId, size_t> entrances;
};

/// Throws NeedsEvents.
FeedForward prove_feed_forward(const Machine& machine);

/// Where the request goes on, past any branches.
std::vector<graph::NodeId> onward_from(const graph::Node& node);
/// Whether requests can have to wait at the step.
bool queues_at(const graph::Graph& graph, const graph::Node& node);

}  // namespace headway::machine
