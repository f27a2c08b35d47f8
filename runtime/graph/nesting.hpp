#pragma once

#include "runtime/graph/graph.hpp"

namespace headway::graph {

/// For each step, the fork, timeout, hedge, async or hold whose body it is directly in. A timeout's fallback is not in
/// that timeout.
using Nesting = IdVector<NodeId, std::optional<NodeId>>;
Nesting nesting_of(const Graph& graph);

}  // namespace headway::graph
