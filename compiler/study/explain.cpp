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
    if (is_path_share(key.quantity) && share.value >= least_share &&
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
  Simulated trace(const Simulated& run) {
    graph::Graph traced = graph_;
    traced.is_traced = true;
    options_.event_cap = std::min(options_.event_cap, events_to_trace);
    options_.event_limit = std::min(options_.event_limit, most_events_to_trace);
    const double events_to_warm_up = static_cast<double>(run.events) * run.warm_up / (run.warm_up + run.duration);
    if (run.steady_state && run.doubt.empty() && 2 * events_to_warm_up < most_events_to_trace)
      options_.warm_up = run.warm_up;
    const bool can_shorten = options_.requests && !options_.duration && !outlook_.suggests_overload() &&
                             !outlook_.period && std::ranges::none_of(graph_.workloads, graph::has_finite_arrivals);
    if (can_shorten && run.events > events_to_trace)
      options_.requests = std::max(*options_.requests / (run.events / events_to_trace), run.replications);
    return sim::simulate(compile(traced), outlook_, options_, monitor_);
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

}  // namespace

void explain(results::Run& run, const RunOptions& options, codegen::Jit& jit, sim::Monitor& monitor) {
  if (run.analytic && run.analytic->status == results::Status::Ok && !run.simulated && run.graph->is_traced)
    run.analytic->notes.emplace_back("Theory has no time_share or tail_share; they need the simulator.");
  if (!run.simulated) return;
  Simulated& simulated = *run.simulated;
  if (options.insight == Insight::None) simulated.explanation.reset();
  if (options.insight == Insight::None || simulated.status != results::Status::Ok || monitor.interrupted) return;
  for (const graph::Workload& workload : run.graph->workloads) {
    const auto* trace = std::get_if<graph::Trace>(&workload.source);
    if (trace == nullptr || !data::is_stream(trace->file.path)) continue;
    simulated.notes.push_back(fmt::format(
        "The run is not explained, since '{}' can be read only once. Save it as a file first.", trace->file.path));
    return;
  }

  Explainer explainer(*run.graph, options, jit, monitor);
  const Simulated traced = run.graph->is_traced ? simulated : explainer.trace(simulated);
  if (!traced.explanation) {
    if (!monitor.interrupted)
      simulated.notes.push_back(fmt::format("The traced run gave no shares: {}.", traced.reason));
    return;
  }
  for (const auto& metric : traced.metrics) {
    if (is_path_share(metric.first.quantity)) simulated.metrics.insert(metric);
  }
  results::Explanation& explanation = simulated.explanation.emplace(*traced.explanation);
  if (!traced.doubt.empty() && simulated.doubt.empty())
    explanation.notes.push_back(fmt::format("The shares may be far off, because in the traced run {}.", traced.doubt));
  if (options.insight == Insight::Experiments && !monitor.interrupted) explainer.experiment(traced, explanation);
}

}  // namespace headway::study
