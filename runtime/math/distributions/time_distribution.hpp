// Distributions of waiting and response times, kept in whatever form gives their percentiles.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "runtime/math/distributions/grid.hpp"

namespace headway::math {

struct Figure {
  double value;
  bool exact;
};

struct TimeLaw {
  /// The size of a typical value, as a first guess for a grid.
  double scale = 0;
  double chance_of_zero = 0;
  std::function<Masses(Grid)> on_grid{};
  /// Where there is a better way than the grid.
  std::function<Figure(double share)> quantile{};
};

using TimeLawPtr = std::shared_ptr<const TimeLaw>;

/// Laws are built only if a percentile needs them, and each grid is worked out once.
TimeLawPtr share(TimeLaw law);

TimeLawPtr zero_time();
TimeLawPtr time_law(const std::function<std::shared_ptr<const Law>()>& law, double scale);
TimeLawPtr time_law(Law law);
/// Read off ever coarser grids, as far into the tail as matters.
Law as_law(const TimeLaw& law);
/// Of independent times. Null if either is.
TimeLawPtr sum(const TimeLawPtr& a, const TimeLawPtr& b);
/// The weights need only be in proportion. Null if any part is.
TimeLawPtr mixture(const std::vector<std::pair<double, TimeLawPtr>>& parts);
/// A random number of exponential stages; `more_than[k]` is the chance of more than k.
TimeLawPtr erlang_mixture(double rate, std::vector<double> more_than);
/// The wait in an M/G/1 queue, first come first served (Pollaczek and Khinchine).
TimeLawPtr mg1_wait_law(double utilization, const std::function<std::shared_ptr<const Law>()>& service, double scale);

/// From a grid, a percentile is within 0.3% even at an atom, and far closer where the distribution is smooth.
std::optional<Figure> percentile(const TimeLaw& law, double share);

}  // namespace headway::math
