// All that the analytic engine knows about a kind of device. Each storage kind fills this in from its own folder, and
// kinds.cpp is the only other file of the solvers that names it.
#pragma once

#include "runtime/results/results.hpp"
#include "runtime/solvers/drive.hpp"

namespace headway::solvers {

struct Center;
struct Network;
struct Service;
class DeviceModel;
class LookupModel;

/// The only use of a device, which every record of a trace makes once.
struct TracedStep {
  const graph::Graph& graph;
  const graph::Trace& trace;
  const graph::Node& node;
  /// Whether the records still come in the trace's order, and at its times.
  bool in_order;
  bool on_time;
};

using ModelMaker = std::function<std::unique_ptr<DeviceModel>(Network&, const Center&)>;

struct KindSolver {
  /// The queue that each member is, unless a model takes its place.
  std::optional<graph::Queue> queue{};
  /// How many visits each member takes at once, and how many states its formulas go through.
  double servers = 1;
  size_t places = 0;
  bool can_wait = true;
  /// The chance of a miss to start from, at a device that is looked up and not visited.
  std::optional<double> miss_chance{};
  /// It may have far less to do than its formulas say, so they prove no overload.
  bool load_is_estimated = false;
  /// Otherwise its utilization is that of its busiest part.
  bool has_own_utilization = true;
  /// Each visit is served for the same time, or takes the same share of its capacity, whatever the waits are.
  bool has_fixed_service = false;
  bool has_fixed_load = false;
  /// Its drive makes use of offsets.
  bool follows_offsets = false;

  /// For a disk or a flash drive. Each call makes new draws. Without offsets, requests are spread evenly.
  std::function<std::unique_ptr<Drive>(RandomVariables&, const Pmf* offsets)> drive{};
  /// Where the device works out a service time from a visit, among the requests with these weights.
  std::function<Service(Network&, const graph::Visit&, const std::vector<graph::ExprId>& weights)> service{};
  /// Where it is not simply a queue. The center has flows. Throws Unsupported.
  ModelMaker model{};
  /// Adds what it can say of a whole trace, and if there is anything, gives the printed name of its technique.
  std::function<std::optional<std::string>(const TracedStep&, results::Answer&)> solve_trace{};
};

KindSolver solver_for(const graph::DeviceKind& kind);
/// For all of a network's lookups together, since one's misses are another's load. Throws Unsupported.
std::unique_ptr<LookupModel> make_lookup_model(Network& network);
/// Those with a `solve_trace`, for a note.
std::string_view kinds_that_solve_traces();

}  // namespace headway::solvers
