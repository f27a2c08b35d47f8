// Facts about a graph that several stages need.
#pragma once

#include "runtime/base/digraph.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::graph {

/// Anything but a queue or a delay.
bool is_storage(const Device& device);
std::vector<Part> parts_of(const Device& device);
std::string_view name_of(Part part);

/// The device that the node visits or looks up.
std::optional<DeviceId> device_of(const Node& node);
/// "visit", "choose" and so on.
std::string_view kind_of(const Node& node);
std::vector<NodeId> successors(const Node& node);
/// The formulas whose values must be checked when the node runs.
std::vector<Formula> formulas(const Node& node);
/// The expressions that decide where a request goes and how long it takes; not the definitions of variables.
std::vector<ExprId> effects(const Node& node);

enum class Arms : uint8_t { All, WithSomeChance };
/// The routes, with node indices as vertices.
Digraph control_flow(const Graph& graph, Arms arms);

std::optional<double> constant_value(const Expressions& exprs, ExprId id);
bool has_finite_arrivals(const Workload& workload);
/// For each workload, whether the end of its route stays within reach wherever a request goes. Users may circle for
/// ever.
IdVector<WorkloadId, bool> routes_always_end(const Graph& graph);
/// Whether a run depends on the seed.
bool is_random(const Graph& graph);

/// The work that a queue does per second with this many present.
double total_speed(const Queue& queue, uint64_t present);
/// The speed that it settles at as the queue grows.
double saturated_speed(const Queue& queue);

}  // namespace headway::graph
