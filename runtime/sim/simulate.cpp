#include "runtime/sim/simulate.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/graph/tails.hpp"
#include "runtime/sim/fixed_run.hpp"
#include "runtime/sim/replication.hpp"
#include "runtime/sim/services/deadlock.hpp"
#include "runtime/sim/steady_run.hpp"

namespace headway::sim {
namespace {

/// A double has 16 digits, so a clock that has run for long cannot time what is very short.
void check_clock_resolution(const graph::Graph& graph, results::Simulated& result) {
  const double tick = (result.warm_up + result.duration) * std::numeric_limits<double>::epsilon();
  std::vector<results::Subject> timed;
  for (const graph::Node& node : graph.nodes) {
    const auto* visit = std::get_if<graph::Visit>(&node.step);
    if (visit != nullptr && graph::constant_value(graph.exprs, visit->service.expr) != 0)
      timed.push_back({visit->device});
    if (const auto device = device_of(node); device && is_storage(graph.devices[*device])) timed.push_back({device});
  }
  for (const results::Subject& subject : timed) {
    const auto mean = find(result.metrics, {subject, results::Quantity::Response, results::Statistic::Mean});
    if (!mean || tick < 0.01 * mean->value || (mean->value == 0 && tick < 1e-10)) continue;
    result.converged = false;
    result.notes.push_back(
        fmt::format("By the end of this run the clock moved in steps of {}, too coarse for the times at '{}'. Simulate "
                    "a shorter time.",
                    format_quantity(tick, dimensions::time), name_of(subject, graph)));
    return;
  }
}

/// Requests that never end are in no response time, but they are in the population, so Little's law gives them away.
void note_starvation(const graph::Graph& graph, results::Simulated& result) {
  using results::Quantity;
  for (const graph::WorkloadId id : graph.workloads.ids()) {
    const auto value = [&](Quantity quantity, results::Statistic statistic = results::Statistic::Value) {
      return find(result.metrics, {{.workload = id}, quantity, statistic}).value_or(results::Estimate()).value;
    };
    const double response = value(Quantity::Response, results::Statistic::Mean);
    const double implied = value(Quantity::Population) / value(Quantity::Throughput);
    if (response == 0 || value(Quantity::Failed) > 0 || implied <= 1.02 * response) continue;
    result.converged = false;
    result.notes.push_back(
        fmt::format("Some requests of '{}' wait so long that the run ended first, and its response times leave them "
                    "out. By Little's law the "
                    "mean is about {}, not {}.",
                    graph.workloads[id].name, format_quantity(implied, dimensions::time),
                    format_quantity(response, dimensions::time)));
  }
}

void note_heavy_tails(const graph::Graph& graph, results::Simulated& result) {
  const std::optional<graph::DeviceId> device = device_with_heavy_tail(graph);
  if (!device) return;
  result.converged = false;
  result.notes.push_back(
      fmt::format("The times at '{}' have so heavy a tail that simulated means do not converge as their intervals "
                  "assume: they tend to be "
                  "too low. Go by theory or by the percentiles, or cap the times with min().",
                  graph.devices[*device].name));
}

void note_hybrid_devices(const graph::Graph& graph, results::Simulated& result) {
  for (const graph::DeviceId id : graph.devices.ids()) {
    const auto overloaded = find(result.metrics, {{id}, results::Quantity::Overloaded});
    if (!overloaded) continue;
    const std::string& name = graph.devices[id].name;
    result.notes.push_back(fmt::format(
        "'{}' adds expected waits, so its percentiles leave out how waits vary; mode = explicit includes that.", name));
    if (overloaded->value == 0) continue;
    result.notes.push_back(fmt::format(
        "For {} of the calls to '{}' the last window was overloaded, and their waits are rough estimates of a backlog. "
        "Use a longer window, or mode = explicit.",
        format_percent(overloaded->value, 2), name));
  }
}

}  // namespace

bool has_fixed_length(const graph::Graph& graph, const Options& options) {
  return options.requests || options.duration || std::ranges::any_of(graph.workloads, graph::has_finite_arrivals);
}

results::Simulated simulate(const Simulator& simulator, const Options& options, Forecast forecast, Monitor& monitor) {
  results::Simulated result;
  try {
    result = has_fixed_length(simulator.graph, options) ? run_fixed_length(simulator, options, forecast, monitor)
                                                        : run_to_steady_state(simulator, options, monitor);
    check_clock_resolution(simulator.graph, result);
    if (result.steady_state && !result.interrupted) note_starvation(simulator.graph, result);
    note_heavy_tails(simulator.graph, result);
    note_hybrid_devices(simulator.graph, result);
  } catch (const Backlog& backlog) {
    result.status = results::Status::Unstable;
    result.reason = backlog.what();
  } catch (const Deadlock& deadlock) {
    result.status = results::Status::Deadlock;
    result.reason = deadlock.what();
  }
  result.seed = options.seed;
  if (result.interrupted)
    result.notes.insert(result.notes.begin(),
                        "The simulation was interrupted; its figures are what was known by then.");
  return result;
}

}  // namespace headway::sim
