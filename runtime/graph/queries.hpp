// Facts about a graph that several stages need.
#pragma once

#include "runtime/base/digraph.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::graph {

/// Anything but a queue, a delay or a pool.
bool is_storage(const Device& device);
/// The queue that it is, or that its members are; otherwise null.
const Queue* queue_in(const Device& device);
std::vector<Part> parts_of(const Device& device);
std::string_view name_of(Part part);

/// The device that the node visits, looks up or takes tokens from.
std::optional<DeviceId> device_of(const Node& node);
/// "visit", "choose" and so on.
std::string_view kind_of(const Node& node);
std::vector<NodeId> successors(const Node& node);
/// The formulas whose values must be checked when the node runs.
std::vector<Formula> formulas(const Node& node);
/// The expressions that decide where a request goes and how long it takes; not the definitions of variables.
std::vector<ExprId> effects(const Node& node);

bool starts_branches(const Node& node);
/// The variable that the node gives a value to by counting or choosing, and not by its definition.
std::optional<ExprId> counted_variable(const Node& node);
/// The times that belong to no route: gaps, think times and outages.
std::vector<Formula> timing_formulas(const Graph& graph);

/// The mechanisms that the routes use.
struct Services {
  bool branches = false;
  bool cancels = false;
  bool pools = false;
  bool blocks = false;
  bool failures = false;

  bool any() const { return branches || pools || blocks; }
};
Services services_in(const Graph& graph);

enum class Arms : uint8_t { All, WithSomeChance };
/// The routes, with node indices as vertices.
Digraph control_flow(const Graph& graph, Arms arms);

std::optional<double> constant_value(const Expressions& exprs, ExprId id);
/// With its members, and their disks and adapters.
size_t count_queues(const Device& device);
uint64_t count_users(const Graph& graph);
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
