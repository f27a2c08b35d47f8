// Where a request can go from each step of its route.
#pragma once

#include "runtime/base/digraph.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::graph {

std::vector<NodeId> successors(const Node& node);
/// It looks no further than it must, so it suits nodes that are near each other.
bool leads_to(const Graph& graph, NodeId from, NodeId to);

enum class Arms : uint8_t { All, WithSomeChance };
/// The routes, with node indices as vertices.
Digraph control_flow(const Graph& graph, Arms arms);

/// For each workload, whether the end of its route stays within reach wherever a request goes. Users may circle for
/// ever.
IdVector<WorkloadId, bool> routes_always_end(const Graph& graph);

}  // namespace headway::graph
