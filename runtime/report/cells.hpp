#pragma once

#include <string>

#include "runtime/results/results.hpp"

namespace headway::report {

/// From this share on, failures make response times unfit to compare as they are reported.
constexpr double noticeable_failures = 1e-3;

/// With noticeable failures counted as infinitely late in a percentile.
std::optional<results::Estimate> comparable_estimate(const results::Answer& answer, const results::MetricKey& key);

/// Writes metrics with the marks that say what they are, and remembers which marks need explaining. A cell is empty if
/// the engine has no answer, and "-" if it lacks the metric.
struct Cells {
  /// The answer is one of the run's, or null if the engine has none.
  std::string alone(const results::Run& run, const results::Answer* answer, const results::MetricKey& key);
  /// For a table in which runs stand side by side. The answer is one of the run's, or null.
  std::string compared(const results::Run& run, const results::Answer* answer, const results::MetricKey& key);
  /// "~" for an approximation.
  std::string mark(const results::Run& run, const results::Answer& answer, const results::Estimate& estimate);
  std::string with_interval(const results::Estimate& estimate, results::Scale scale);

  bool shows_approximation = false;
  bool shows_interval = false;
  bool shows_failures = false;
};

}  // namespace headway::report
