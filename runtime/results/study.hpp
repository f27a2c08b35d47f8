// Everything that one command has found out about a model: its runs, and the answers to its questions.
#pragma once

#include "runtime/results/results.hpp"

namespace headway::results {

/// From the most trustworthy to the least.
enum class Basis : uint8_t { Exact, Simulated, Approximate };
enum class Verdict : uint8_t { Holds, Fails, TooClose, Undecided };

inline std::string_view name_of(Status status) {
  return std::to_array<std::string_view>({"ok", "unstable", "unsupported", "deadlock"})[static_cast<size_t>(status)];
}

inline std::string_view name_of(Basis basis) {
  return std::to_array<std::string_view>({"exact", "simulated", "approximate"})[static_cast<size_t>(basis)];
}

struct Reading {
  MetricKey key;
  std::string name;
  Estimate estimate;
  Basis basis;
  /// It is a response time in which failed requests count as infinitely late.
  bool counts_failures = false;
  /// If it is the mean of several whole runs.
  uint64_t repetitions = 0;
};

/// What a run says of a condition.
struct Judgement {
  Verdict verdict = Verdict::Undecided;
  /// At the estimates themselves, whatever their intervals.
  bool seems_to_hold = false;
  Basis basis = Basis::Exact;
  std::vector<Reading> readings{};
  /// Why there are no readings.
  std::string reason{};
  /// Why the readings decide nothing.
  std::string doubt{};
  /// Of the expression, with the interval that those of the readings allow.
  Estimate value{};
};

struct Expectation {
  std::string text;
  std::string scenario;
  Judgement judgement;
};

struct Found {
  std::string text;
  /// Its value is missing if there is no solution.
  graph::Parameter parameter;
  bool seeks_most = false;
  std::string scenario{};
  /// The least trustworthy of the judgements that bound the answer.
  Basis basis = Basis::Exact;
  /// Where the simulator could not tell the values in between apart.
  std::optional<stats::Interval> range{};
  /// At the value found.
  std::vector<Reading> readings{};
  std::vector<std::string> notes{};
  /// Without a value: it is not known that there is none.
  bool undecided = false;
  /// That one of its notes, which a report gives only once.
  std::optional<std::string> metastable{};
};

struct Fit {
  struct Match {
    double measured;
    Reading predicted;

    /// Missing if 0 was measured.
    std::optional<double> error() const {
      return measured == 0 ? std::nullopt : std::optional((predicted.estimate.value / measured) - 1);
    }
  };
  struct Row {
    /// Its file, and its line if it has one.
    std::string source;
    std::vector<graph::Parameter> settings{};
    std::vector<Match> matches{};
  };
  std::string text;
  std::vector<graph::Parameter> parameters{};
  std::vector<Row> rows{};
  /// The least trustworthy of the predictions.
  Basis basis = Basis::Exact;
  std::vector<std::string> warnings{};
  std::vector<std::string> notes{};
};

struct Sweep {
  /// The last varies fastest.
  std::vector<std::string> parameters;
  size_t first_run = 0;
  size_t runs = 0;
};

struct Study {
  std::string model;
  std::string source{};
  /// The base run, the scenarios, and then the points of the sweeps.
  std::vector<Run> runs{};
  size_t scenarios = 0;
  std::vector<Sweep> sweeps{};
  std::vector<Found> finds{};
  std::vector<Fit> fits{};
  std::vector<Expectation> expectations{};
  /// The model's own metrics, and those that the questions are about.
  std::vector<MetricKey> watched{};
  bool interrupted = false;
};

}  // namespace headway::results
