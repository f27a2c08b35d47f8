#include "runtime/sim/steady_run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/base/limits.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/sim/ensemble.hpp"
#include "runtime/sim/estimator.hpp"
#include "runtime/sim/rhythm.hpp"
#include "runtime/stats/warm_up.hpp"

namespace headway::sim {
namespace {

using graph::WorkloadId;
using stats::Ratio;
using PerWorkload = IdVector<WorkloadId, Ratio>;

/// The warm-up series has this many windows, and a single replication this many batches.
constexpr size_t windows = 32;
/// Fewer make the stopping rule trust an interval that is narrow by luck.
constexpr uint64_t least_measured_events = 1U << 20U;
constexpr double least_requests_per_replication = 30;

uint64_t default_replications(const Simulator& simulator) {
  if (!is_random(simulator.graph)) return 1;
  // Each replication has histograms for every account, and a request for every user.
  const uint64_t users = count_users(simulator.graph);
  if (users > limits::users) return 4;
  return simulator.image.is_large() || users > limits::users / 4 ? 8 : 16;
}

// Rounds are measured in events, not in seconds of real time, so that the threads have no say in the result.
class SteadyRun {
 public:
  SteadyRun(const Simulator& simulator, const Options& options, Monitor& monitor)
      : simulator_(simulator),
        graph_(simulator.graph),
        options_(options),
        monitor_(monitor),
        ends_(routes_always_end(graph_)),
        rhythm_(rhythm_of(graph_)),
        replications_(simulator, options, options.replications.value_or(default_replications(simulator)), monitor),
        estimator_(simulator) {
    for (const WorkloadId id : graph_.workloads.ids()) {
      if (simulator.image.source_handlers[id]) active_.push_back(id);
    }
    unsettled_ = active_;
    result_.replications = replications_.size();
    result_.steady_state = true;
  }

  results::Simulated run() {
    monitor_.phase = Phase::WarmingUp;
    if (options_.warm_up) {
      advance_all({.time = *options_.warm_up});
    } else {
      warm_up();
    }
    monitor_.phase = Phase::Measuring;
    const bool measured = !monitor_.interrupted;
    if (measured) measure();
    result_.interrupted = monitor_.interrupted;
    if (!measured)
      result_.notes.emplace_back("It had not finished warming up, so they include the start from an empty system.");
    if (!in_batches() || !measured) replications_.read([&](const Sample& sample) { estimator_.add(sample); });
    estimator_.report(measured && is_random(graph_) && !correlated_ ? Intervals::Valid : Intervals::NotValid, result_);
    result_.method = in_batches() ? "batch means after warm-up" : "independent replications after warm-up";
    return result_;
  }

 private:
  bool in_batches() const { return replications_.size() == 1; }
  uint64_t events_each() { return replications_.ask_first(&Replication::events); }
  uint64_t cap_each() const { return options_.event_cap / replications_.size(); }

  void advance_all(const Goal& goal) {
    replications_.run([&](Replication& replication, size_t) { return replication.advance(goal); });
  }

  /// Response times; visit times for users who circle for ever; and times to failure where nothing succeeds.
  PerWorkload observe(Replication& replication) const {
    PerWorkload times = replication.meter().visit_times();
    for (const WorkloadId id : active_) {
      if (!ends_[id]) continue;
      times[id] = replication.meter().response(id);
      const Ratio failing = replication.meter().time_to_end(id);
      if (times[id].denominator == 0 && failing.numerator > 0) times[id] = failing;
    }
    return times;
  }

  /// Adds windows to each workload's series, summed over the replications.
  void extend(IdVector<WorkloadId, std::vector<Ratio>>& series, size_t count, uint64_t events) {
    const auto seen = replications_.run([&](Replication& replication, size_t) {
      std::vector<std::pair<PerWorkload, double>> at_edges{{observe(replication), 0}};
      for (size_t window = 0; window < count; ++window) {
        replication.advance({.events = events});
        at_edges.emplace_back(observe(replication), replication.crowding());
      }
      return at_edges;
    });
    for (size_t window = 0; window < count; ++window) {
      Ratio& crowd = crowding_.emplace_back();
      for (const auto& each : seen) crowd += Ratio{each[window + 1].second, 1};
      for (const WorkloadId id : active_) {
        Ratio& sum = series[id].emplace_back();
        for (const auto& each : seen) sum += each[window + 1].first[id] - each[window].first[id];
      }
    }
  }

  /// Every user must have been round a few times, and an open workload must have turned its backlog over.
  bool has_turned_over(WorkloadId id, std::span<const Ratio> series) {
    const auto* users = std::get_if<graph::Users>(&graph_.workloads[id].source);
    const double each = total(series).denominator / static_cast<double>(replications_.size());
    const auto in_flight = [&](const Replication& replication) { return replication.in_flight(id); };
    const auto present = static_cast<double>(users != nullptr ? users->count : replications_.ask_first(in_flight));
    return each >= std::max(5.0, 4 * present);
  }

  void warm_up() {
    IdVector<WorkloadId, std::vector<Ratio>> series(graph_.workloads.size());
    uint64_t window = std::max<uint64_t>(256, 8 * simulator_.image.stations.size());
    extend(series, windows, window);
    while (!monitor_.interrupted) {
      note_backlog();
      const bool warm = replications_.ask_first(&Replication::devices_have_warmed_up);
      // A workload that has settled once is not asked again, or chance alone would keep some of many unsettled.
      std::erase_if(unsettled_, [&](WorkloadId id) {
        // Users' response times settle long before their crowd has spread over bottlenecks of equal speed.
        const bool closed = std::holds_alternative<graph::Users>(graph_.workloads[id].source);
        return warm && has_turned_over(id, series[id]) && stats::has_settled(series[id]) &&
               (!closed || stats::has_settled(crowding_));
      });
      if (unsettled_.empty() && !backlog_grows(1)) break;
      if (8 * events_each() > cap_each()) break;
      for (std::vector<Ratio>& old : series) stats::merge_pairs(old);
      stats::merge_pairs(crowding_);
      window *= 2;
      extend(series, windows / 2, window);
    }
    const double slow = std::max(rhythm_.period.value_or(0), 2 * rhythm_.random_cycle);
    if (slow > 0) advance_all({.events = cap_each() / 4, .time = slow});
  }

  /// Runs on to the end of a whole number of periods, or its peaks would count too much or too little.
  Stop complete_period(Replication& replication, double start) const {
    if (!rhythm_.period || replication.events() >= cap_each()) return Stop::Reached;
    const double periods = std::max(1.0, std::ceil(((replication.now() - start) / *rhythm_.period) - 1e-9));
    return replication.advance(
        {.events = cap_each() - replication.events(), .time = start + (periods * *rhythm_.period)});
  }

  bool covers_rhythm() {
    constexpr double least_random_cycles = 100;
    const auto count = static_cast<double>(replications_.size());
    const double least =
        std::max(rhythm_.period.value_or(0) * (1 - 1e-9), rhythm_.random_cycle * least_random_cycles / count);
    const std::vector<double> ends = replications_.ask(&Replication::now);
    for (size_t i = 0; i < ends.size(); ++i) {
      if (ends[i] - starts_[i] < least) return false;
    }
    return true;
  }

  void note_backlog() {
    double sum = 0;
    for (const uint64_t backlog : replications_.ask(&Replication::backlog)) sum += static_cast<double>(backlog);
    backlogs_.push_back({sum / static_cast<double>(replications_.size()), static_cast<double>(events_each())});
  }

  /// An overloaded queue grows as the length of the run does; one that is just at its limit, as the root of that.
  bool backlog_grows(size_t rounds) const {
    if (backlogs_.size() <= rounds || backlogs_.back().requests < 200) return false;
    for (size_t i = backlogs_.size() - rounds; i < backlogs_.size(); ++i) {
      const auto [requests, events] = backlogs_[i - 1];
      if (backlogs_[i].requests <= requests * std::pow(std::max(1.4, backlogs_[i].events / events), 0.77)) return false;
    }
    return true;
  }

  void measure_round(uint64_t events) {
    if (!in_batches()) {
      replications_.run([&](Replication& replication, size_t i) {
        replication.advance({.events = events});
        return complete_period(replication, starts_[i]);
      });
      return;
    }
    if (estimator_.sample_count() > 0) estimator_.merge_pairs();
    Replication& replication = replications_.only();
    const size_t batches = windows - estimator_.sample_count();
    for (size_t batch = 0; batch < batches && !monitor_.interrupted; ++batch) {
      replication.advance({.events = events / batches});
      complete_period(replication, starts_.front());
      estimator_.add(replication.meter().read());
      batches_.push_back(observe(replication));
      replication.meter().restart();
    }
    correlated_ = is_random(graph_) && estimator_.serial_correlation() > 0.25;
  }

  std::vector<Ratio> parts_of(WorkloadId id, const std::vector<PerWorkload>& observed) {
    std::vector<Ratio> parts;
    if (!in_batches()) {
      for (const PerWorkload& each : observed) parts.push_back(each[id]);
      return parts;
    }
    const auto each = estimator_.parts({{.workload = id}, results::Quantity::Response, results::Statistic::Mean});
    if (ends_[id] && total(each).denominator > 0) return {each.begin(), each.end()};
    for (const PerWorkload& batch : std::span(batches_).last(std::min(batches_.size(), windows / 2)))
      parts.push_back(batch[id]);
    return parts;
  }

  /// The least precise workload, and its relative half-width.
  std::pair<WorkloadId, double> worst_precision() {
    std::pair<WorkloadId, double> worst{};
    const auto observed = replications_.ask([&](Replication& replication) { return observe(replication); });
    for (const WorkloadId id : active_) {
      const std::vector<Ratio> parts = parts_of(id, observed);
      const Ratio all = total(parts);
      const double mean = all.value().value_or(0);
      const std::optional<double> width = half_width(parts, mean);
      double relative = std::numeric_limits<double>::infinity();
      if (width && all.denominator >= least_requests_per_replication * static_cast<double>(parts.size()))
        relative = mean > 0 ? *width / mean : 0;
      if (relative >= worst.second) worst = {id, relative};
    }
    return worst;
  }

  bool is_enough() {
    if (!options_.is_enough || !is_random(graph_)) return true;
    Estimator so_far = estimator_;
    if (!in_batches()) replications_.read([&](const Sample& sample) { so_far.add(sample); });
    results::Simulated result = result_;
    so_far.report(Intervals::Valid, result);
    return options_.is_enough(result);
  }

  void measure() {
    starts_ = replications_.ask([](Replication& replication) {
      replication.meter().restart();
      return replication.now();
    });
    for (const double start : starts_) result_.warm_up += start / static_cast<double>(starts_.size());
    uint64_t measured = 0;
    uint64_t round = std::max({least_measured_events / replications_.size(), events_each(), uint64_t{1} << 14U});
    if (options_.warm_up) round = std::min(round, std::max<uint64_t>(cap_each(), windows));
    const uint64_t cap = cap_each() + (options_.warm_up ? events_each() : 0);
    for (;; round = measured) {
      measure_round(round);
      measured += round;
      if (monitor_.interrupted) return;
      note_backlog();
      const auto [workload, precision] = worst_precision();
      monitor_.precision = precision;
      const bool precise = precision <= options_.precision && !correlated_ && !backlog_grows(1) && covers_rhythm();
      if (events_each() + measured <= cap && !(precise && is_enough())) continue;
      conclude(workload, precision, precise);
      return;
    }
  }

  void conclude(WorkloadId workload, double precision, bool precise) {
    replications_.ask([](Replication& replication) {
      replication.look_for_deadlock();
      return Stop::Reached;
    });
    if (backlog_grows(3)) throw Backlog(replications_.ask_first(&Replication::describe_backlog));
    const bool settled = options_.warm_up || unsettled_.empty();
    result_.converged = precise && settled;
    if (!settled) {
      result_.notes.push_back(fmt::format(
          "'{}' had not settled when the warm-up reached its limit, so the start may still show in the results.",
          graph_.workloads[unsettled_.front()].name));
    }
    if (precise) return;
    if (!covers_rhythm()) {
      correlated_ = true;
      result_.notes.push_back(
          fmt::format("The simulation reached its work cap before it had seen enough of the changes in load and the "
                      "outages, which take {} to go round. "
                      "Its figures are for a part of that only; --duration covers a time of your choice.",
                      format_quantity(std::max(rhythm_.period.value_or(0), rhythm_.random_cycle), dimensions::time)));
      return;
    }
    const std::string& name = graph_.workloads[workload].name;
    const std::string state = std::isfinite(precision) && !correlated_
                                  ? fmt::format("the mean response of '{}' is known to ±{}, not ±{}", name,
                                                format_percent(precision, 2), format_percent(options_.precision))
                                  : fmt::format("there is too little data on '{}' for a valid interval", name);
    result_.notes.push_back(fmt::format(
        "The simulation stopped at its work cap, after {} events: {}. --requests or --duration runs it for longer.",
        format_count(events_each() * replications_.size()), state));
  }

  const Simulator& simulator_;
  const graph::Graph& graph_;
  const Options& options_;
  Monitor& monitor_;
  IdVector<WorkloadId, bool> ends_;
  Rhythm rhythm_;
  /// When each replication began to measure.
  std::vector<double> starts_;
  std::vector<WorkloadId> active_;
  std::vector<WorkloadId> unsettled_;
  Ensemble replications_;
  struct Level {
    double requests;
    double events;
  };
  /// The mean backlog after each round.
  std::vector<Level> backlogs_;
  /// At the end of each window of the warm-up.
  std::vector<Ratio> crowding_;
  Estimator estimator_;
  std::vector<PerWorkload> batches_;
  bool correlated_ = false;
  results::Simulated result_;
};

}  // namespace

results::Simulated run_to_steady_state(const Simulator& simulator, const Options& options, Monitor& monitor) {
  return SteadyRun(simulator, options, monitor).run();
}

}  // namespace headway::sim
