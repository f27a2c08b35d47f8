#include "compiler/study/run.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compiler/study/measurements.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/data/trace_reader.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/results/own_metrics.hpp"
#include "runtime/sim/simulate.hpp"
#include "runtime/solvers/methods.hpp"
#include "runtime/solvers/outlook/outlook.hpp"

namespace headway::study {
namespace {

using results::Status;

std::optional<std::string> too_large_to_simulate(const graph::Graph& graph) {
  size_t sectors = 0;
  for (const graph::Device& device : graph.devices) sectors += device.members * facts_of(device).sectors;
  if (sectors > limits::simulated_sectors) return format_count(limits::simulated_sectors) + " sectors";
  if (count_users(graph) > limits::simulated_users) return format_count(limits::simulated_users) + " users";
  return std::nullopt;
}

results::Analytic solve(const Sources& sources, const graph::Graph& graph, const sim::Options& options) {
  results::Analytic analytic = solvers::solve(graph);
  if (const std::optional<Span> place = analytic.obstacle) {
    const std::string& path = sources.path(place->file);
    analytic.reason += fmt::format(" ({}:{}:{})", path.substr(path.rfind('/') + 1), sources.position(*place).line,
                                   sources.position(*place).column);
  }
  if (graph.is_traced && analytic.status == Status::Ok)
    analytic.notes.emplace_back("Theory has no time_share or tail_share; only the simulator does.");
  analytic.answers_the_question =
      analytic.of_trace ? !options.requests && !options.duration && options.warm_up.value_or(0) == 0
                        : !sim::has_fixed_length(graph, options) || sim::lasts_for_a_rebuild(graph, options);
  return analytic;
}

/// An overload needs no formula for the waits.
void take_overload(results::Analytic& analytic, const results::Outlook& outlook) {
  if (!outlook.overload || analytic.status == Status::Ok || analytic.certainly_unstable) return;
  analytic = {{Status::Unstable, *outlook.overload}, true, {}, false, analytic.answers_the_question};
}

results::Simulated simulate(const results::Run& so_far, const results::Outlook& outlook, const RunOptions& how,
                            codegen::Jit& jit, sim::Monitor& monitor) {
  const graph::Graph& graph = *so_far.graph;
  sim::Options options = how.simulation;
  const std::optional<std::string> overload =
      so_far.analytic && so_far.analytic->certainly_unstable ? so_far.analytic->reason : outlook.overload;
  if (overload && !sim::has_fixed_length(graph, options)) {
    results::Simulated result{{Status::Unstable, *overload}};
    result.seed = options.seed;
    return result;
  }
  if (const std::optional<std::string> most = too_large_to_simulate(graph))
    return {{Status::Unsupported, fmt::format("the simulator takes at most {} in all", *most)}};
  if (how.is_enough) {
    options.is_enough = [&how, run = so_far](const results::Simulated& simulated) mutable {
      run.simulated = simulated;
      return how.is_enough(run);
    };
  }
  const codegen::Plan plan =
      codegen::assemble(machine::build(graph, {how.without, {options.duration || options.warm_up}}).machine);
  return sim::simulate(jit.compile(graph, plan), outlook, options, monitor);
}

/// Where an approximation and the simulator differ on whether there is a steady state at all, the simulator is right.
void reconcile(results::Analytic& analytic, const results::Simulated& simulated) {
  if (analytic.status == Status::Ok && simulated.status == Status::Deadlock) {
    analytic = {{Status::Deadlock, "in simulation " + simulated.reason}};
  } else if (analytic.status == Status::Ok && simulated.status == Status::Unstable) {
    const bool all_exact =
        std::ranges::all_of(analytic.metrics, [](const auto& metric) { return metric.second.exact; });
    if (!all_exact)
      analytic = {{Status::Unstable, "its approximation finds a steady state, but in simulation " + simulated.reason}};
  } else if (analytic.status == Status::Unstable && simulated.status == Status::Ok && simulated.steady_state &&
             simulated.converged) {
    analytic = {{Status::Unsupported, "by its approximation " + analytic.reason + ", but the simulation is stable"}};
  }
}

}  // namespace

bool has_load(const graph::Graph& graph, Diagnostics& diagnostics) {
  const auto sends = [](const graph::Workload& workload) {
    return !std::holds_alternative<graph::Idle>(workload.source) && !is_periodic(workload);
  };
  if (std::ranges::any_of(graph.workloads, sends)) return true;
  if (reported_workloads(graph).empty()) {
    diagnostics.report(Problem::MissingRoute, {}, "there is nothing to run: the model has no workload")
        .help("add one, as in 'workload clients { arrivals = poisson(100/s) }'");
  } else {
    diagnostics.report(Problem::OutOfRange, graph.workloads.begin()->span,
                       "there is nothing to run: every workload has a load of zero");
  }
  return false;
}

std::optional<results::Run> run(const Sources& sources, Diagnostics& diagnostics,
                                const std::shared_ptr<const graph::Graph>& graph, const RunOptions& options,
                                codegen::Jit& jit, sim::Monitor& monitor) {
  if (!has_load(*graph, diagnostics)) return std::nullopt;
  results::Run result{"base", graph};
  const bool sound = report_faults(sources, diagnostics, [&] {
    if (options.engines != Engines::Simulator) result.analytic = solve(sources, *graph, options.simulation);
    if (options.engines == Engines::Analytic && result.has_answer()) return;
    const results::Outlook outlook = solvers::outlook_of(*graph);
    if (result.analytic) take_overload(*result.analytic, outlook);
    if (options.engines == Engines::Analytic) return;
    result.simulated = simulate(result, outlook, options, jit, monitor);
    if (result.analytic) reconcile(*result.analytic, *result.simulated);
  });
  if (!sound) return std::nullopt;
  if (result.analytic) add_own_metrics(*graph, *result.analytic, result.analytic->infinite);
  if (result.simulated) add_own_metrics(*graph, *result.simulated);
  note_infinite_metrics(*graph, result.simulated ? static_cast<results::Answer&>(*result.simulated) : *result.analytic);
  return result;
}

void verify_data(Workspace& workspace, const Variant& variant) {
  const graph::Graph& graph = *variant.graph;
  for (const graph::Workload& workload : graph.workloads) {
    const auto* trace = std::get_if<graph::Trace>(&workload.source);
    if (trace == nullptr) continue;
    report_faults(workspace.sources, workspace.diagnostics, [&] {
      for (data::TraceReader reader(*trace, graph.exprs); reader.next();) {
      }
    });
  }
  for (const lower::Fit& fit : variant.questions.fits)
    report_faults(workspace.sources, workspace.diagnostics, [&] { read_measurements(fit, graph.exprs); });
}

}  // namespace headway::study
