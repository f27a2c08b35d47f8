#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/base/limits.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/sim/measure/estimator.hpp"
#include "runtime/sim/run/backlog.hpp"
#include "runtime/sim/run/horizon.hpp"
#include "runtime/sim/run/runs.hpp"
#include "runtime/sim/run/state_watch.hpp"
#include "runtime/sim/run/warm_up.hpp"

namespace headway::sim {
namespace {

using graph::WorkloadId;
using results::MetricKey;
using stats::Ratio;

/// Of a single replication.
constexpr size_t batch_count = 32;
/// Fewer make the stopping rule trust an interval that is narrow by luck.
constexpr uint64_t least_measured_events = 1U << 20U;
constexpr double least_requests_per_replication = 30;

MetricKey mean_response(WorkloadId id) {
  return {{.workload = id}, results::Quantity::Response, results::Statistic::Mean};
}

/// Only failures lead to backoffs and fallbacks, so the graph cannot tell how much these matter.
bool pauses_after_failures(const graph::Graph& graph) {
  return std::ranges::any_of(graph.nodes, [](const graph::Node& node) {
    const auto* timeout = std::get_if<graph::Timeout>(&node.step);
    return timeout != nullptr && (timeout->retries > 0 || timeout->fallback);
  });
}

// Rounds are measured in events, not in seconds of real time, so that the threads have no say in the result.
class SteadyRun {
 public:
  SteadyRun(const Simulator& simulator, const results::Outlook& outlook, const Options& options, const Effort& effort,
            Monitor& monitor)
      : graph_(simulator.graph),
        outlook_(outlook),
        options_(options),
        monitor_(monitor),
        effort_(effort),
        foreseen_(horizon_of(graph_, outlook)),
        horizon_(foreseen_),
        horizon_is_open_(
            pauses_after_failures(graph_) ||
            std::ranges::any_of(outlook.queues,
                                [](const auto& queue) { return queue.utilization_when_full.has_value(); })),
        watch_(simulator),
        replications_(simulator, options, effort.replications, monitor),
        warm_up_(simulator, watch_, replications_),
        backlog_(graph_, outlook, replications_, foreseen_.warm_up),
        states_(simulator, replications_),
        blank_(simulator, outlook),
        batches_(blank_) {}

  results::Simulated run() {
    if (is_random(graph_)) replications_.spread_users(outlook_.users);
    monitor_.phase = Phase::WarmingUp;
    warm_up();
    replications_.forget_start();
    monitor_.phase = Phase::Measuring;
    if (!has_stopped()) measure();
    return conclude();
  }

 private:
  bool in_batches() const { return replications_.size() == 1; }
  double count() const { return static_cast<double>(replications_.size()); }
  uint64_t events_each() { return replications_.ask_first(&Replication::events); }

  bool has_stopped() {
    overflow_ = backlog_.check_overflow();
    return monitor_.interrupted || overflow_;
  }

  /// Within the limit.
  void advance_to(Replication& replication, double time) const {
    const uint64_t limit = effort_.limit + uncounted_events_;
    if (replication.now() < time && replication.events() < limit)
      replication.advance({.events = limit - replication.events(), .time = time});
  }

  void check_backlog() {
    backlog_.note();
    backlog_.check_batches();
    if (outlook_.suggests_overload() || outlook_.metastable) backlog_.check_suspects(estimate().metrics);
  }

  void warm_up() {
    if (options_.warm_up) {
      replications_.run([&](Replication& each, size_t) { return each.advance({.time = *options_.warm_up}); });
      warm_up_.unsettled.clear();
      uncounted_events_ = events_each();
      return;
    }
    warm_up_to(foreseen_.warm_up);
    const uint64_t events_before = events_each();
    for (bool more = true; more;) {
      warm_up_.run_round();
      if (has_stopped()) return;
      check_backlog();
      const bool changing = replications_.ask_first(&Replication::now) < outlook_.period.value_or(0);
      warm_up_.judge(changing ? WarmUp::Load::Changing : WarmUp::Load::Level);
      more = (!warm_up_.unsettled.empty() || (!changing && backlog_.grows(1))) &&
             8 * (events_each() - events_before) <= effort_.cap;
    }
    if (outlook_.period && effort_.warms_a_period) warm_up_to(*outlook_.period);
  }

  void warm_up_to(double time) {
    replications_.run([&](Replication& each, size_t) {
      return each.now() < time ? each.advance({.events = effort_.limit * 3 / 4, .time = time}) : Stop::Reached;
    });
  }

  void start_measuring() {
    starts_ = replications_.ask([](Replication& replication) {
      replication.meter().restart();
      return replication.now();
    });
    events_at_start_ = events_each();
    backlog_at_start_ = replications_.ask_first(&Replication::backlog);
    batches_ = blank_;
    observed_batches_.clear();
  }

  /// Runs on to the end of a whole number of periods, or the peaks would count too much or too little.
  void complete_period(Replication& replication, double start) const {
    if (!outlook_.period) return;
    const double periods = std::max(1.0, std::ceil(((replication.now() - start) / *outlook_.period) - 1e-9));
    advance_to(replication, start + (periods * *outlook_.period));
  }

  void measure_round(uint64_t events) {
    if (!in_batches()) {
      replications_.run([&](Replication& replication, size_t i) {
        const double done = replication.now() - starts_[i];
        replication.advance(
            {.events = events, .time = outlook_.period && done > 0 ? starts_[i] + (2 * done) : Goal().time});
        advance_to(replication, starts_[i] + (foreseen_.measured / count()));
        complete_period(replication, starts_[i]);
        return Stop::Reached;
      });
      return;
    }
    if (batches_.sample_count() > 0) batches_.merge_pairs();
    Replication& replication = replications_.only();
    const size_t more = batch_count - batches_.sample_count();
    for (size_t batch = 0; batch < more && !monitor_.interrupted; ++batch) {
      replication.advance({.events = events / more});
      complete_period(replication, starts_.front());
      batches_.add(replication.meter().read());
      observed_batches_.push_back(watch_.observe(replication));
      replication.meter().restart();
    }
    correlated_ = is_random(graph_) && batches_.serial_correlation() > 0.25;
  }

  /// Of each replication.
  std::vector<double> measured_times() {
    std::vector<double> times = replications_.ask(&Replication::now);
    for (size_t i = 0; i < starts_.size(); ++i) times[i] -= starts_[i];
    return times;
  }

  double measured_time() {
    double sum = 0;
    for (const double time : measured_times()) sum += time;
    return sum;
  }

  /// The start is forgotten, or is too small a part of the run to matter. A first period can stand for the later ones
  /// if it leaves no more backlog than it found.
  bool is_warm() {
    if (starts_.empty()) return false;
    const double start = std::ranges::min(starts_);
    const bool repeats = start >= outlook_.period.value_or(0) * (1 - 1e-9) ||
                         replications_.ask_first(&Replication::backlog) <= (2 * backlog_at_start_) + 200;
    return repeats && start + (measured_time() / count() / 50) >= horizon_.warm_up * (1 - 1e-9);
  }

  bool covers_horizon() {
    const auto is_whole = [&](double time) {
      return !outlook_.period || std::abs(std::remainder(time, *outlook_.period)) <= 1e-3 * time;
    };
    return is_warm() && measured_time() >= horizon_.measured * (1 - 1e-9) &&
           std::ranges::all_of(measured_times(), is_whole);
  }

  std::vector<Ratio> parts_of(WorkloadId id, std::span<const PerWorkload> observed) {
    if (in_batches()) {
      const auto each = batches_.parts(mean_response(id));
      if (watch_.ends[id] && total(each).denominator > 0) return {each.begin(), each.end()};
      observed = std::span(observed_batches_).last(std::min(observed_batches_.size(), batch_count / 2));
    }
    std::vector<Ratio> parts;
    for (const PerWorkload& each : observed) parts.push_back(each[id]);
    return parts;
  }

  /// Finds the least precise workload, and those with too few requests for an interval.
  void assess_precision() {
    worst_ = {};
    too_few_.clear();
    const double time = measured_time();
    const auto observed = replications_.ask([&](Replication& replication) { return watch_.observe(replication); });
    for (const WorkloadId id : watch_.workloads) {
      const std::vector<Ratio> parts = parts_of(id, observed);
      const Ratio all = total(parts);
      const double mean = all.value().value_or(0);
      const std::optional<double> width = half_width(parts, mean);
      // No length of run would see enough of a heavy tail.
      const double unseen = outlook_.heavy_tail ? 0 : outlook_.unseen_part(mean_response(id), time);
      double relative = HUGE_VAL;
      if (width && all.denominator >= least_requests_per_replication * static_cast<double>(parts.size())) {
        relative = mean > 0 ? std::hypot(*width, unseen) / mean : 0;
      } else {
        too_few_.push_back(id);
      }
      if (relative >= worst_.precision) worst_ = {id, relative};
    }
    monitor_.precision = worst_.precision;
  }

  bool is_precise() const { return worst_.precision <= options_.precision && !correlated_ && !backlog_.grows(1); }

  /// From what has been measured so far, or else from the whole run.
  results::Simulated estimate() {
    results::Simulated result;
    result.steady_state = true;
    result.replications = replications_.size();
    result.events = events_each() * replications_.size();
    for (const double start : starts_) result.warm_up += start / count();
    Estimator estimator = batches_;
    if (estimator.sample_count() == 0) replications_.read([&](const Sample& sample) { estimator.add(sample); });
    estimator.report(is_random(graph_) && !correlated_ ? Intervals::Valid : Intervals::NotValid, result);
    return result;
  }

  void update_horizon(const results::Simulated& so_far) {
    Ratio pause;
    if (pauses_after_failures(graph_) && !outlook_.heavy_tail)
      pause = total(replications_.ask(&Replication::pauses_left));
    horizon_ = horizon_of(graph_, outlook_, so_far.metrics, pause.value().value_or(0));
  }

  void measure() {
    start_measuring();
    states_.start();
    uint64_t round = std::max({least_measured_events / replications_.size(), events_each(), uint64_t{1} << 14U});
    round = std::min(round, std::max<uint64_t>(effort_.cap / 2, batch_count));
    for (;;) {
      measure_round(round);
      if (has_stopped()) return;
      check_backlog();
      assess_precision();
      const uint64_t events = events_each();
      round = events - events_at_start_;
      states_.end_stretch();
      if (states_.drifting()) round *= 2;
      const bool at_cap = events + round > effort_.cap + uncounted_events_;
      if (!at_cap && states_.drifting()) start_measuring();
      if (!at_cap && (states_.drifting() || !states_.can_judge() || (!is_precise() && !horizon_is_open_))) continue;
      latest_ = estimate();
      update_horizon(*latest_);
      // What has been measured may turn out to have been warm-up.
      const bool ends_a_first_period =
          std::ranges::min(starts_) < outlook_.period.value_or(0) && !effort_.warms_a_period;
      if (!is_warm() && !options_.warm_up && 2 * events <= (ends_a_first_period ? effort_.limit : effort_.cap)) {
        start_measuring();
        round = std::min(round, effort_.cap / 2);
      } else if (at_cap ||
                 (is_precise() && covers_horizon() && (!options_.is_enough || options_.is_enough(*latest_)))) {
        return;
      }
      latest_.reset();
    }
  }

  void note_imprecision(results::Simulated& result) const {
    const std::string& name = graph_.workloads[worst_.workload].name;
    const std::string state = std::isfinite(worst_.precision) && !correlated_
                                  ? fmt::format("the mean response of '{}' is known to ±{}, not ±{}", name,
                                                format_percent(worst_.precision, 2), format_percent(options_.precision))
                                  : fmt::format("there is too little data on '{}' for a valid interval", name);
    result.notes.push_back(fmt::format(
        "The simulation stopped at its work cap, after {} events: {}. --requests or --duration runs it for longer.",
        format_count(result.events), state));
  }

  /// Why the figures are not those of a steady state, if they are not.
  std::optional<std::string> find_fault() {
    if (overflow_)
      return fmt::format("the backlog at {} grew beyond what the simulator can hold, which need not mean an overload",
                         *overflow_);
    if (starts_.empty()) return "the run had not finished warming up, and includes the start from an empty system";
    if (!covers_horizon())
      return fmt::format("the run {} before it had seen enough: {}",
                         monitor_.interrupted ? "ended" : "reached its work cap", horizon_.cause);
    for (const WorkloadId id : warm_up_.unsettled) {
      if (std::ranges::count(warm_up_.rare, id) == 0)
        return fmt::format("'{}' had not settled when the warm-up reached its limit, so the start may still show",
                           graph_.workloads[id].name);
    }
    if (const std::optional<graph::DeviceId> state = states_.drifting())
      return fmt::format("the state '{}' was still drifting or swinging when the run ended",
                         graph_.devices[*state].name);
    if (backlog_.grows(2)) return "the backlog was still growing when the run ended";
    return std::nullopt;
  }

  results::Simulated conclude() {
    if (overflow_ && !outlook_.heavy_tail) {
      return {{results::Status::Unsupported,
               fmt::format("more requests are in flight at {} than the simulator can hold, though it found no overload",
                           *overflow_)}};
    }
    const bool finished = !has_stopped();
    if (finished) {
      replications_.ask([](Replication& replication) {
        replication.look_for_deadlock();
        return Stop::Reached;
      });
      backlog_.check_growth(3);
    }
    results::Simulated result = latest_ ? std::move(*latest_) : estimate();
    result.interrupted = monitor_.interrupted;
    result.method = in_batches() ? "batch means after warm-up" : "independent replications after warm-up";
    if (const std::optional<std::string> fault = find_fault()) {
      withhold_intervals(result, *fault, [](const MetricKey&) { return true; });
      result.notes.push_back(fmt::format(
          "These figures may be far from the steady state, and have no intervals, because {}. --duration simulates a "
          "time of your choice.",
          *fault));
      return result;
    }
    for (auto& [key, metric] : result.metrics) {
      if (key.subject.workload && std::ranges::count(too_few_, *key.subject.workload) > 0) metric.interval.reset();
    }
    result.converged = finished && is_precise();
    if (finished && !is_precise() && !outlook_.heavy_tail) note_imprecision(result);
    return result;
  }

  const graph::Graph& graph_;
  const results::Outlook& outlook_;
  const Options& options_;
  Monitor& monitor_;
  Effort effort_;
  /// From the graph alone, and with what the run has shown.
  Horizon foreseen_;
  Horizon horizon_;
  /// The graph has left some of it to observation.
  bool horizon_is_open_;
  Watch watch_;
  Ensemble replications_;
  WarmUp warm_up_;
  BacklogWatch backlog_;
  StateWatch states_;
  /// A warm-up that the user has set is not held against the cap.
  uint64_t uncounted_events_ = 0;
  std::optional<std::string> overflow_;

  /// When each replication began to measure, and how things stood with the first.
  std::vector<double> starts_;
  uint64_t events_at_start_ = 0;
  uint64_t backlog_at_start_ = 0;
  Estimator blank_;
  Estimator batches_;
  std::vector<PerWorkload> observed_batches_;
  bool correlated_ = false;
  struct {
    WorkloadId workload;
    /// Its relative half-width.
    double precision = 0;
  } worst_;
  std::vector<WorkloadId> too_few_;
  /// Set while nothing has been simulated since.
  std::optional<results::Simulated> latest_;
};

}  // namespace

results::Simulated run_to_steady_state(const Simulator& simulator, const results::Outlook& outlook,
                                       const Options& options, Monitor& monitor) {
  const Effort effort = plan_effort(simulator, outlook, options, monitor);
  if (outlook.peak_backlog * static_cast<double>(effort.replications) > limits::requests_in_flight &&
      effort.limit > effort.cap) {
    return {{results::Status::Unsupported,
             fmt::format("the peaks of the load overload '{}', where about {} requests pile up, more than the "
                         "simulator can hold",
                         name_of(outlook.peak_place, simulator.graph), format_number(outlook.peak_backlog))}};
  }
  return SteadyRun(simulator, outlook, options, effort, monitor).run();
}

}  // namespace headway::sim
