// Times that are made of exponential phases.
#pragma once

#include <optional>
#include <vector>

#include "runtime/math/distributions/random_variables.hpp"

namespace headway::math {

struct Phase {
  double rate;
  /// The chance that the next phase follows.
  double goes_on;
};

/// Phases in series with mean 1: a hyperexponential with balanced means, or a mixture of Erlang distributions. The
/// variance is as low as it can be if that takes too many phases.
std::vector<Phase> fit_phases(double scv, double most_phases);

/// A mixture with mean 1.
struct TwoExponentials {
  double short_mean;
  double long_mean;
  double long_share;
};
/// The scv must be above 1. The third moment is met as nearly as it can be; if it is 0, the means are balanced.
TwoExponentials fit_two_exponentials(double scv, double third_moment);
/// As phases in series.
std::vector<Phase> phases_of(const TwoExponentials& two);

/// A mixture of series of phases.
struct PhaseType {
  struct Series {
    double chance;
    std::vector<Phase> phases;
  };
  std::vector<Series> series;

  size_t size() const;
};

/// The expression's very distribution, if it is made of exponential and Erlang values by sums and mixtures.
std::optional<PhaseType> as_phase_type(RandomVariables& random, graph::ExprId expr);
PhaseType fit_phase_type(double mean, double scv);

}  // namespace headway::math
