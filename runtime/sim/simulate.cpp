#include "runtime/sim/simulate.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/graph/queries.hpp"
#include "runtime/sim/host/deadlock.hpp"
#include "runtime/sim/host/replication.hpp"
#include "runtime/sim/measure/estimator.hpp"
#include "runtime/sim/run/runs.hpp"
#include "runtime/sim/trace/shares.hpp"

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
    withhold_intervals(result, "the clock had grown too coarse", [](const results::MetricKey&) { return true; });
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
    withhold_intervals(result, "some requests wait for longer than the run lasts", [](const results::MetricKey& key) {
      return key.quantity == Quantity::Population ||
             (spec_of(key.quantity).dimension == dimensions::time && share_of(key.statistic).value_or(1) > 0.9);
    });
    result.notes.push_back(
        fmt::format("Some requests of '{}' wait so long that the run ended first, and its response times leave them "
                    "out. By Little's law the "
                    "mean is about {}, not {}.",
                    graph.workloads[id].name, format_quantity(implied, dimensions::time),
                    format_quantity(response, dimensions::time)));
  }
}

void note_heavy_tail(const graph::HeavyTail& tail, results::Simulated& result) {
  result.converged = false;
  result.notes.push_back(
      fmt::format("T{} have so heavy a tail that simulated means do not converge: they tend to be too low, and {} "
                  "intervals. Go by theory{}, or cap the values with min().",
                  tail.place.substr(1), tail.spoils_all ? "no figures have" : "have no",
                  tail.spoils_all ? "" : " or by the percentiles that have intervals"));
}

/// Only a search for the steady state of a random model spreads the users' starts.
void note_users_in_step(const graph::Graph& graph, const results::Outlook& outlook, results::Simulated& result) {
  for (const auto& [id, cycle] : outlook.users) {
    const bool matters = cycle.mixing_time > 10 * std::max(cycle.length, (result.warm_up + result.duration) / 100);
    const auto* users = std::get_if<graph::Users>(&graph.workloads[id].source);
    if (result.steady_state || !is_random(graph) || !matters ||
        graph::constant_value(graph.exprs, users->think.expr) == 0)
      continue;
    result.notes.push_back(fmt::format(
        "The users of '{}' all start at time 0, and their times vary so little that they stay in step for much of this "
        "run. Without --requests and --duration their starts are spread out.",
        graph.workloads[id].name));
  }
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

bool has_given_end(const graph::Graph& graph, const Options& options) {
  return options.requests || options.duration || std::ranges::any_of(graph.workloads, graph::has_finite_arrivals);
}

}  // namespace

bool has_fixed_length(const graph::Graph& graph, const Options& options) {
  return has_given_end(graph, options) || longest_rebuild(graph);
}

bool lasts_for_a_rebuild(const graph::Graph& graph, const Options& options) {
  return !has_given_end(graph, options) && longest_rebuild(graph);
}

results::Simulated simulate(const Simulator& simulator, const results::Outlook& outlook, const Options& options,
                            Monitor& monitor) {
  const graph::Graph& graph = simulator.graph;
  results::Simulated result;
  try {
    const bool is_fixed = has_fixed_length(graph, options);
    result = (is_fixed ? run_fixed_length : run_to_steady_state)(simulator, outlook, options, monitor);
    if (outlook.heavy_tail) note_heavy_tail(*outlook.heavy_tail, result);
    check_clock_resolution(graph, result);
    if (result.steady_state && !result.interrupted && !outlook.heavy_tail) note_starvation(graph, result);
    note_users_in_step(graph, outlook, result);
    note_hybrid_devices(graph, result);
    if (is_fixed && options.is_enough && is_random(graph) && !result.interrupted)
      repeat_until_enough(simulator, outlook, options, monitor, result);
    take_pauses(result);
  } catch (const Backlog& backlog) {
    result.status = results::Status::Unstable;
    result.reason = backlog.what();
  } catch (const Deadlock& deadlock) {
    result.status = results::Status::Deadlock;
    result.reason = deadlock.what();
  }
  result.metastable = outlook.metastable;
  if (outlook.metastable) result.notes.push_back(*outlook.metastable);
  result.seed = options.seed;
  if (result.interrupted)
    result.notes.insert(result.notes.begin(),
                        "The simulation was interrupted; its figures are what was known by then.");
  return result;
}

}  // namespace headway::sim
