#include "compiler/study/explain.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/data/byte_source.hpp"
#include "runtime/graph/improvement.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/sim/host/deadlock.hpp"
#include "runtime/sim/host/replication.hpp"
#include "runtime/sim/run/paired_runs.hpp"
#include "runtime/sim/simulate.hpp"
#include "runtime/solvers/outlook/outlook.hpp"

namespace headway::study {
namespace {

using graph::DeviceId;
using results::Quantity;
using results::Simulated;

/// For the sake of precision: for the traced run, and for each experiment.
constexpr uint64_t events_to_trace = 12'000'000;
constexpr uint64_t events_to_compare = 5'000'000;
/// For the traced run, to cover the model's slowest changes at all.
constexpr uint64_t most_events_to_trace = 100'000'000;
constexpr double improvement = 1.2;

/// The devices with the largest shares, each workload's first before any's second.
std::vector<DeviceId> top_devices(const graph::Graph& graph, const Simulated& simulated) {
  constexpr size_t most = 5;
  constexpr double least_share = 0.01;
  std::map<graph::WorkloadId, std::map<DeviceId, double>> weights;
  for (const auto& [key, share] : simulated.metrics) {
    if (is_path_share(key.quantity) && share.value >= least_share && key.subject.device->index < graph.devices.size() &&
        region_in(graph.devices[*key.subject.device]) == nullptr)
      weights[*key.subject.workload][*key.subject.device] += share.value;
  }
  std::vector<std::tuple<ptrdiff_t, double, DeviceId>> ranked;
  for (const auto& [workload, devices] : weights) {
    for (const auto& [device, weight] : devices) {
      ranked.emplace_back(std::ranges::count_if(devices, [&](const auto& other) { return other.second > weight; }),
                          -weight, device);
    }
  }
  std::ranges::sort(ranked);
  std::vector<DeviceId> top;
  for (const auto& [rank, weight, device] : ranked) {
    if (top.size() < most && std::ranges::count(top, device) == 0) top.push_back(device);
  }
  return top;
}

/// Why a run could not go on, if it could not.
std::optional<std::string> fault_in(const std::function<void()>& run) {
  try {
    run();
    return std::nullopt;
  } catch (const sim::Backlog& backlog) {
    return backlog.what();
  } catch (const sim::Deadlock& deadlock) {
    return deadlock.what();
  }
}

class Explainer {
 public:
  Explainer(const graph::Graph& graph, const RunOptions& options, codegen::Jit& jit, sim::Monitor& monitor)
      : graph_(graph),
        outlook_(solvers::outlook_of(graph)),
        options_(options.simulation),
        without_(options.without),
        jit_(jit),
        monitor_(monitor) {}

  /// Of the same kind as the run, but no longer than the shares need.
  Simulated trace(graph::Graph traced, const Simulated& run) {
    traced.is_traced = true;
    options_.event_cap = std::min(options_.event_cap, events_to_trace);
    options_.event_limit = std::min(options_.event_limit, most_events_to_trace);
    const double events_to_warm_up = static_cast<double>(run.events) * run.warm_up / (run.warm_up + run.duration);
    if (run.steady_state && run.doubt.empty() && 2 * events_to_warm_up < most_events_to_trace)
      options_.warm_up = run.warm_up;
    const bool can_shorten = options_.requests && !options_.duration && !outlook_.suggests_overload() &&
                             !outlook_.period && !longest_rebuild(graph_) &&
                             std::ranges::none_of(graph_.workloads, graph::has_finite_arrivals);
    if (can_shorten && run.events > events_to_trace)
      options_.requests = std::max(*options_.requests / (run.events / events_to_trace), run.replications);
    return sim::simulate(compile(traced), solvers::outlook_of(traced), options_, monitor_);
  }

  void experiment(const Simulated& traced, results::Explanation& explanation) {
    const std::vector<DeviceId> devices = top_devices(graph_, traced);
    if (devices.empty()) {
      explanation.notes.emplace_back("There are no experiments, since no device takes 1% of the time.");
      return;
    }
    // A queue that keeps no order lets other requests finish in each run of a pair.
    without_.insert(machine::pass_id(machine::forget_order));
    const graph::Graph unchanged = variant(devices, std::nullopt).first;
    std::optional<sim::PairedRuns> pairs;
    if (const auto fault = fault_in(
            [&] { pairs.emplace(compile(unchanged), outlook_, options_, monitor_, traced, events_to_compare); }))
      explanation.notes.push_back(fmt::format("There are no experiments, since in another run {}.", *fault));
    if (!pairs) return;
    for (const DeviceId device : devices) {
      const auto [changed, phrase] = variant(devices, device);
      std::map<graph::WorkloadId, results::Experiment> experiments;
      std::optional<std::string> fault = traced.steady_state ? solvers::outlook_of(changed).overload : std::nullopt;
      if (!fault) fault = fault_in([&] { experiments = pairs->compare(compile(changed)); });
      if (monitor_.interrupted) break;
      if (fault) {
        explanation.notes.push_back(fmt::format("There is no experiment on '{}' {}, since then {}.",
                                                graph_.devices[device].name, phrase, *fault));
      }
      for (auto& [id, experiment] : experiments) {
        std::tie(experiment.device, experiment.change) = std::pair(device, phrase);
        if (explanation.workloads.contains(id)) explanation.workloads[id].experiments.push_back(experiment);
      }
    }
    if (pairs->count() == 1 && is_random(graph_))
      explanation.notes.emplace_back(
          "The experiments have no intervals, since the run is too long to repeat. --replications gives some.");
    for (auto& [id, workload] : explanation.workloads)
      std::ranges::sort(workload.experiments, {},
                        [](const auto& each) { return std::pair(each.p99.by.value, each.mean.by.value); });
  }

 private:
  /// It lasts until the next. Recurrences serve neither a traced run nor one that is cut at a set time.
  sim::Simulator compile(const graph::Graph& graph) {
    const machine::Options how{without_, {.cut_by_time = true}};
    return jit_.compile(graph, plan_.emplace(codegen::assemble(machine::build(graph, how).machine)));
  }

  /// The others are improved by nothing, so that all variants can share one program.
  std::pair<graph::Graph, std::string> variant(const std::vector<DeviceId>& devices,
                                               std::optional<DeviceId> improved) const {
    std::pair<graph::Graph, std::string> result{graph_, ""};
    result.first.is_traced = false;
    for (const DeviceId device : devices) {
      const std::string phrase = improve(result.first, device, device == improved ? improvement : 1);
      if (device == improved) result.second = phrase;
    }
    return result;
  }

  const graph::Graph& graph_;
  results::Outlook outlook_;
  sim::Options options_;
  std::set<machine::PassId> without_;
  codegen::Jit& jit_;
  sim::Monitor& monitor_;
  std::optional<codegen::Plan> plan_;
};

std::optional<std::string> piped_trace(const graph::Graph& graph) {
  for (const graph::Workload& workload : graph.workloads) {
    const auto* trace = std::get_if<graph::Trace>(&workload.source);
    if (trace != nullptr && data::is_stream(trace->file.path)) return trace->file.path;
  }
  return std::nullopt;
}

/// Those that the run could not have: the shares, and all of the paths that its graph does not measure.
void add_metrics(const results::Answer& more, const graph::Graph& graph, results::Answer& answer) {
  for (const auto& [key, estimate] : more.metrics) {
    const bool is_of_new_path = key.subject.device && key.subject.device->index >= graph.devices.size();
    if (is_of_new_path || is_path_share(key.quantity)) answer.metrics.emplace(key, estimate);
  }
}

void explain_simulation(const Session& session, const graph::Graph& graph, const graph::Graph& with_paths,
                        Simulated& simulated) {
  Explainer explainer(graph, session.options, session.jit, session.monitor);
  const bool is_enough = simulated.explanation && with_paths.devices.size() == graph.devices.size();
  const Simulated traced = is_enough ? simulated : explainer.trace(with_paths, simulated);
  if (session.monitor.interrupted) return;
  if (!traced.explanation) {
    simulated.notes.push_back(fmt::format("The traced run gave no shares: {}.", traced.reason));
    return;
  }
  add_metrics(traced, graph, simulated);
  // A run that was itself traced keeps its own shares, and takes only the waterfalls.
  if (!simulated.explanation) simulated.explanation = traced.explanation;
  results::Explanation& explanation = simulated.explanation.value();
  for (const auto& [id, other] : traced.explanation->workloads) {
    if (const auto own = explanation.workloads.find(id); own != explanation.workloads.end())
      std::tie(own->second.typical, own->second.slow) = std::tie(other.typical, other.slow);
  }
  if (!traced.doubt.empty() && simulated.doubt.empty())
    explanation.notes.push_back(fmt::format("The traced run's figures may be far off, because {}.", traced.doubt));
  if (session.options.insight == Insight::Experiments) explainer.experiment(traced, explanation);
}

}  // namespace

bool explain(const Session& session, const Changes& changes, results::Run& run) {
  const std::shared_ptr<const graph::Graph> graph = run.graph;
  const bool is_simulated = run.simulated && run.simulated->status == results::Status::Ok;
  if (const std::optional<std::string> path = piped_trace(*graph)) {
    if (is_simulated) {
      run.simulated->notes.push_back(
          fmt::format("The run is not explained, since '{}' can be read only once. Save it as a file first.", *path));
    }
    return true;
  }
  Model model = session.model;
  model.measure_paths();
  // If they take the model beyond a limit, it is explained without them.
  Diagnostics ignored;
  if (const auto variant = model.compile(changes, ignored, check::Extent::OneRun)) run.graph = variant->graph;
  if (run.analytic && run.analytic->status == results::Status::Ok &&
      run.graph->devices.size() > graph->devices.size()) {
    const auto solved = session.run(run.graph, {Engines::Analytic, session.options.simulation}, ignored);
    if (solved && solved->analytic) add_metrics(*solved->analytic, *graph, *run.analytic);
  }
  return report_faults(session.workspace.sources, session.workspace.diagnostics, [&] {
    if (is_simulated) explain_simulation(session, *graph, *run.graph, *run.simulated);
  });
}

}  // namespace headway::study
