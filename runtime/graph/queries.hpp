// Facts about a whole graph that several stages need. It also brings in those about its devices, steps and routes.
#pragma once

#include "runtime/graph/device_facts.hpp"
#include "runtime/graph/speeds.hpp"
#include "runtime/graph/step_facts.hpp"
#include "runtime/graph/traversal.hpp"

namespace headway::graph {

/// Those that belong to no route: gaps, the sizes of groups of arrivals, think times, outages and lingers.
std::vector<Formula> timing_formulas(const Graph& graph);

/// Those of servers, tokens, active members and rates.
std::vector<const Level*> levels_in(const Graph& graph);

/// Whether the step can fail a request without starting it: for want of a place, of patience, or of active members.
bool can_turn_away(const Graph& graph, const Node& node);

/// The mechanisms that the routes use.
struct Services {
  bool branches = false;
  bool cancels = false;
  bool pools = false;
  bool blocks = false;
  bool failures = false;
  bool regions = false;

  bool any() const { return branches || pools || blocks; }
};
Services services_in(const Graph& graph);

std::optional<double> constant_value(const Expressions& exprs, ExprId id);
uint64_t count_users(const Graph& graph);
inline bool is_periodic(const Workload& workload) { return std::holds_alternative<Periodic>(workload.source); }
/// All but the `every` routes, which come last.
std::vector<WorkloadId> reported_workloads(const Graph& graph);
bool has_finite_arrivals(const Workload& workload);
/// The longest planned time of a rebuild, among the arrays that are visited.
std::optional<double> longest_rebuild(const Graph& graph);
/// Whether a run depends on the seed.
bool is_random(const Graph& graph);

/// The Variable that holds the `op` of a workload that both reads and writes.
std::optional<ExprId> varying_op(const Graph& graph, WorkloadId workload);

}  // namespace headway::graph
