#pragma once

#include <memory>
#include <string>
#include <vector>

#include "runtime/results/explanation.hpp"
#include "runtime/results/metrics.hpp"

namespace headway::results {

enum class Status : uint8_t { Ok, Unstable, Unsupported, Deadlock };

/// What both engines give. Unless the status is Ok, there is a reason and there are no metrics.
struct Answer {
  Status status = Status::Ok;
  std::string reason{};
  std::string method{};
  Metrics metrics{};
  Curves curves{};
  /// What a reader must know before trusting the numbers.
  std::vector<std::string> notes{};

  static auto members(auto& self) {
    return std::tie(self.status, self.reason, self.method, self.metrics, self.curves, self.notes);
  }
};

struct Analytic : Answer {
  /// The overload follows from exact flows, so no simulation could show otherwise.
  bool certainly_unstable = false;
  /// The metrics that theory shows to be so.
  std::vector<MetricKey> infinite{};
  /// It covers a trace from start to end, and not a steady state.
  bool of_trace = false;
  /// The simulator is asked about the same: the steady state, or a whole trace with no warm-up.
  bool answers_the_question = true;
  /// Of the construct that it cannot solve.
  std::optional<Span> obstacle{};

  static auto members(auto& self) {
    return std::tuple_cat(Answer::members(self), std::tie(self.certainly_unstable, self.infinite, self.of_trace,
                                                          self.answers_the_question, self.obstacle));
  }
};

/// Metrics over consecutive windows of a run, pooled over its replications.
struct TimeSeries {
  /// One more than there are windows.
  std::vector<double> edges;
  /// A value is missing where nothing ended in the window. Intervals need several replications.
  std::map<MetricKey, std::vector<std::optional<Estimate>>> values;

  static auto members(auto& self) { return std::tie(self.edges, self.values); }
};

struct Simulated : Answer {
  uint64_t seed = 0;
  /// Service completions at queueing devices, while measuring.
  uint64_t visits = 0;
  /// All of them, warm-up included.
  uint64_t events = 0;
  uint64_t replications = 0;
  /// Simulated seconds for each replication, on average.
  double warm_up = 0;
  double duration = 0;
  /// It estimates the steady state, as the analytic engine does, and not a stretch of time from an empty system.
  bool steady_state = false;
  bool converged = false;
  bool interrupted = false;
  /// Only of a run with a set duration.
  std::optional<TimeSeries> series{};
  /// Why figures have no interval that a longer run would not give them either, as a clause.
  std::string doubt{};
  /// That one of its notes, which a `find` repeats.
  std::optional<std::string> metastable{};
  /// If a verdict needed them: the means of so many repetitions of a whole run of fixed length.
  uint64_t repetitions = 0;
  Metrics repeated{};
  /// For each request, the `else` paths taken in named paths that the run does not measure. No metric counts them, but
  /// a report must not hide them.
  std::map<graph::WorkloadId, double> unlisted_fallbacks{};
  /// Only after a traced run.
  std::optional<Explanation> explanation{};

  static auto members(auto& self) {
    return std::tuple_cat(
        Answer::members(self),
        std::tie(self.seed, self.visits, self.events, self.replications, self.warm_up, self.duration, self.steady_state,
                 self.converged, self.interrupted, self.series, self.doubt, self.metastable, self.repetitions,
                 self.repeated, self.unlisted_fallbacks, self.explanation));
  }
};

/// A number that an `expect` or a `find` compares a metric with.
struct Objective {
  MetricKey key;
  double limit;
  /// The metric is to stay under it.
  bool is_most;
};

struct Run {
  std::string scenario;
  std::shared_ptr<const graph::Graph> graph;
  std::optional<Analytic> analytic{};
  std::optional<Simulated> simulated{};
  std::vector<Objective> objectives{};

  bool has_answer() const {
    return (analytic && analytic->status == Status::Ok) || (simulated && simulated->status == Status::Ok);
  }
  /// Why it has none.
  Answer failure() const { return simulated ? Answer(*simulated) : Answer(analytic.value_or(Analytic())); }
  /// Every process has the graph and the objectives already.
  static auto members(auto& self) { return std::tie(self.scenario, self.analytic, self.simulated); }
};

}  // namespace headway::results
