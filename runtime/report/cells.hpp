#pragma once

#include <string>

#include "runtime/results/results.hpp"

namespace headway::report {

/// Writes metrics with the marks that say what they are, and remembers which marks need explaining. A cell is empty if
/// the engine has no answer, and "-" if it lacks the metric.
struct Cells {
  std::string analytic(const results::Run& run, const results::MetricKey& key);
  std::string simulated(const results::Run& run, const results::MetricKey& key);
  /// The value to go by.
  std::string best(const results::Run& run, const results::MetricKey& key);
  std::string with_interval(const results::Estimate& estimate, results::Quantity quantity);

  bool shows_approximation = false;
  bool shows_interval = false;
};

}  // namespace headway::report
