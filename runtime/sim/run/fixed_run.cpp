#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/errors.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/sim/host/replication.hpp"
#include "runtime/sim/measure/estimator.hpp"
#include "runtime/sim/measure/timeline.hpp"
#include "runtime/sim/run/gather.hpp"
#include "runtime/sim/run/horizon.hpp"
#include "runtime/sim/run/runs.hpp"
#include "runtime/sim/simulate.hpp"

namespace headway::sim {
namespace {

using results::Quantity;
using results::Statistic;

/// Of one whole replication.
struct Record {
  Sample sample;
  std::vector<Sample> windows;
  std::vector<std::string> notes;
  uint64_t events = 0;

  static auto members(auto& self) { return std::tie(self.sample, self.windows, self.notes, self.events); }
};

class FixedRun {
 public:
  FixedRun(const Simulator& simulator, const results::Outlook& outlook, const Options& options, Monitor& monitor)
      : simulator_(simulator),
        graph_(simulator.graph),
        options_(options),
        monitor_(monitor),
        finite_(std::ranges::any_of(graph_.workloads, graph::has_finite_arrivals)),
        outlook_(outlook),
        horizon_(horizon_of(graph_, outlook)),
        stationary_(!finite_ && !longest_rebuild(graph_) && !outlook.suggests_overload() && !outlook.period &&
                    is_random(graph_)),
        estimator_(simulator, outlook),
        windows_(simulator) {
    // Here all users start at time 0.
    for (const auto& [id, cycle] : outlook.users) horizon_.warm_up = std::max(horizon_.warm_up, 3 * cycle.mixing_time);
    result_.replications = options.replications.value_or(default_replications());
    if (options.requests) result_.replications = std::min(result_.replications, *options.requests);
    result_.warm_up = options.warm_up.value_or(0);
    if (options.duration) edges_ = window_edges(result_.warm_up, *options.duration);
    if (!lasts_for_a_rebuild(graph_, options)) return;
    // A rebuild can take longer than was planned.
    edges_ = window_edges(result_.warm_up, result_.warm_up + (1.5 * *longest_rebuild(graph_)));
    edges_.back() = HUGE_VAL;
  }

  results::Simulated run() {
    require_an_end();
    const bool valid = result_.replications == 1 ? run_in_batches() : run_replications();
    result_.interrupted = monitor_.interrupted;
    const Intervals intervals = valid && !result_.interrupted ? Intervals::Valid : Intervals::NotValid;
    result_.series = windows_.series(edges_, outlook_, intervals);
    estimator_.report(intervals, result_);
    result_.converged = !result_.interrupted && (!is_random(graph_) || is_precise());
    result_.method = finite_ ? "replay" : "a run of fixed length";
    if (lasts_for_a_rebuild(graph_, options_)) result_.method = "a run until the rebuild ends";
    if (valid) result_.method += result_.replications == 1 ? ", with batch means" : ", with independent replications";
    if (!valid && !result_.interrupted && is_random(graph_)) {
      result_.notes.push_back(fmt::format("There are no intervals, because {}. --replications gives some.",
                                          stationary_ ? "this one run is too short or has not settled"
                                                      : "this is one run of a load that has no steady state"));
    }
    if (result_.duration == 0 && options_.warm_up && !result_.interrupted)
      result_.notes.emplace_back("The run ended before the warm-up did, so nothing was measured.");
    return result_;
  }

 private:
  /// A long run of a stable model is split, so that it can use all cores. Each part must be far longer than its start.
  uint64_t default_replications() const {
    constexpr uint64_t parts = 8;
    const uint64_t shortest_part = 125'000 + (1000 * count_users(graph_));
    const double slow_part = outlook_.requests * 50 * horizon_.warm_up;
    return stationary_ && outlook_.random_cycle == 0 && !options_.duration &&
                   static_cast<double>(options_.requests.value_or(0)) >=
                       parts * std::max(static_cast<double>(shortest_part), slow_part)
               ? parts
               : 1;
  }

  void require_an_end() const {
    if (!options_.requests || options_.duration) return;
    const IdVector<graph::WorkloadId, bool> ends = routes_always_end(graph_);
    for (const graph::WorkloadId id : ends.ids()) {
      const graph::Workload& workload = graph_.workloads[id];
      if (!ends[id])
        throw ModelError(
            workload.span,
            fmt::format("requests of '{}' can circle for ever, so --requests would never be done; use --duration",
                        workload.name));
    }
  }

  std::unique_ptr<Replication> start(uint64_t index) const {
    const uint64_t at_once = std::min<uint64_t>(result_.replications, 8);
    auto replication =
        std::make_unique<Replication>(simulator_, options_.seed, index, limits::requests_in_flight / at_once, monitor_);
    start_fixed_length(*replication, graph_, options_);
    return replication;
  }

  /// The first `done` of `parts` equal parts of a count.
  static uint64_t portion(uint64_t count, uint64_t done, uint64_t parts) {
    return (count / parts * done) + (count % parts * done / parts);
  }

  /// Runs one of so many equal parts of a replication. False when the replication is over.
  bool run_part(Replication& replication, Timeline& timeline, std::optional<uint64_t> requests, uint64_t part,
                uint64_t parts) {
    Goal goal;
    if (options_.duration)
      goal.time = part + 1 == parts ? *options_.duration
                                    : std::lerp(result_.warm_up, *options_.duration,
                                                static_cast<double>(part + 1) / static_cast<double>(parts));
    if (requests) goal.arrivals = portion(*requests, part + 1, parts) - portion(*requests, part, parts);
    const Stop stop = timeline.advance(goal);
    monitor_.done = static_cast<double>(++parts_done_) / static_cast<double>(parts * result_.replications);
    if (stop != Stop::Reached || part + 1 < parts) return stop == Stop::Reached;
    if (requests) {
      replication.close();
      timeline.advance({.time = goal.time});
    }
    return false;
  }

  /// With two limits, or none, it is not known in advance where equal parts would end.
  uint64_t parts_for(uint64_t wanted) const {
    return options_.requests.has_value() != options_.duration.has_value() ? wanted : 1;
  }

  Record run_replication(uint64_t index) {
    const uint64_t count = result_.replications;
    const std::unique_ptr<Replication> replication = start(index);
    std::optional<uint64_t> requests;
    if (options_.requests)
      requests = portion(*options_.requests, index + 1, count) - portion(*options_.requests, index, count);
    const uint64_t parts = parts_for(16);
    Timeline timeline(*replication, edges_);
    for (uint64_t part = 0; run_part(*replication, timeline, requests, part, parts);) ++part;
    return {timeline.take_sample(), std::move(timeline.windows), replication->notes(), replication->events()};
  }

  bool run_replications() {
    const uint64_t count = result_.replications;
    const uint64_t wave = options_.ranks != nullptr ? 64 * options_.ranks->size() : 8 * uint64_t{options_.threads};
    for (uint64_t first = 0; first < count && !monitor_.interrupted; first += wave) {
      const auto run_one = [&](size_t offset) { return run_replication(first + offset); };
      for (const Record& record : gather(options_.ranks, std::min(wave, count - first), options_.threads, run_one)) {
        if (estimator_.sample_count() == 0) result_.notes = record.notes;
        estimator_.add(record.sample);
        result_.events += record.events;
        windows_.add(record.windows);
      }
    }
    return is_random(graph_);
  }

  // The sections that give the interval are at least four times as long as the batches that were seen to be nearly
  // uncorrelated. Only sections are read in full.
  bool run_in_batches() {
    constexpr uint64_t batches = 64;
    const uint64_t batches_in_section = simulator_.image.is_large() ? 8 : 4;
    const std::unique_ptr<Replication> replication = start(0);
    const uint64_t parts = parts_for(batches);
    Timeline timeline(*replication, edges_);
    std::vector<std::vector<stats::Ratio>> series(2 * graph_.workloads.size());
    std::vector<stats::Ratio> before(series.size());
    bool more = true;
    for (uint64_t part = 0; more; ++part) {
      more = run_part(*replication, timeline, options_.requests, part, parts);
      for (size_t i = 0; i < series.size(); ++i) {
        const graph::WorkloadId id(i / 2);
        const stats::Ratio so_far =
            i % 2 == 0 ? replication->meter().response(id) : replication->meter().population(id);
        series[i].push_back(so_far - std::exchange(before[i], so_far));
      }
      if (more && (!stationary_ || (part + 1) % batches_in_section != 0)) continue;
      estimator_.add(timeline.take_sample());
      std::ranges::fill(before, stats::Ratio());
    }
    windows_.add(timeline.windows);
    result_.notes = replication->notes();
    result_.events = replication->events();
    if (!stationary_ || series.front().size() != batches || replication->issued() < 30 * batches) return false;
    // Batches that are all within one slow swing, or before the late work, agree with each other and say nothing.
    const double length = replication->now() - result_.warm_up;
    if (length < horizon_.measured || std::max(result_.warm_up, length / 16) < horizon_.warm_up) return false;
    const auto is_correlated = [](const std::vector<stats::Ratio>& each) {
      return stats::serial_correlation(each) > 0.3;
    };
    if (std::ranges::none_of(series, is_correlated)) return true;
    for (std::vector<stats::Ratio>& each : series) stats::merge_pairs(each);
    if (estimator_.sample_count() > batches / 8) estimator_.merge_pairs();
    return std::ranges::none_of(series, is_correlated);
  }

  bool is_precise() const {
    for (const graph::WorkloadId id : reported_workloads(graph_)) {
      if (!simulator_.image.source_handlers[id]) continue;
      const auto mean = find(result_.metrics, {{.workload = id}, Quantity::Response, Statistic::Mean});
      if (!mean || !mean->interval || mean->interval->high - mean->value > options_.precision * mean->value)
        return false;
    }
    return true;
  }

  const Simulator& simulator_;
  const graph::Graph& graph_;
  const Options& options_;
  Monitor& monitor_;
  bool finite_;
  const results::Outlook& outlook_;
  Horizon horizon_;
  /// One long run can be cut into parts that are alike.
  bool stationary_;
  std::atomic<uint64_t> parts_done_ = 0;
  Estimator estimator_;
  std::vector<double> edges_;
  WindowedRun windows_;
  results::Simulated result_;
};

}  // namespace

void start_fixed_length(Replication& replication, const graph::Graph& graph, const Options& options) {
  const bool only_finite = std::ranges::all_of(graph.workloads, [](const graph::Workload& workload) {
    return has_finite_arrivals(workload) || is_periodic(workload) ||
           std::holds_alternative<graph::Idle>(workload.source);
  });
  replication.end_with_finite_arrivals(std::ranges::any_of(graph.workloads, graph::has_finite_arrivals) &&
                                       !options.duration && (!options.requests || only_finite));
  replication.end_with_rebuilds(lasts_for_a_rebuild(graph, options));
  if (options.warm_up.value_or(0) == 0) return;
  replication.advance({.time = options.warm_up.value_or(0)});
  replication.meter().restart();
}

results::Simulated run_fixed_length(const Simulator& simulator, const results::Outlook& outlook, const Options& options,
                                    Monitor& monitor) {
  return FixedRun(simulator, outlook, options, monitor).run();
}

}  // namespace headway::sim
