#pragma once

#include "runtime/graph/graph.hpp"

namespace headway::graph {

/// For each step, the fork, timeout, hedge, async, batch, hold or region whose body it is directly in. A timeout's
/// fallback is not in that timeout. The steps of a shared body are in one of its calls, which says nothing of the
/// others.
using Nesting = IdVector<NodeId, std::optional<NodeId>>;
Nesting nesting_of(const Graph& graph);

/// The batcher of each device that batches visit. A batcher is its own.
std::map<DeviceId, DeviceId> batchers_of(const Graph& graph);

}  // namespace headway::graph
