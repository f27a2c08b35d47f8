// Distributions of waiting and response times, kept in whatever form gives their percentiles.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "runtime/math/distributions/grid.hpp"
#include "runtime/math/distributions/log_pmf.hpp"

namespace headway::math {

struct Figure {
  double value;
  bool exact;
};

struct TimeDistribution {
  /// The size of a typical value, as a first guess for a grid.
  double scale = 0;
  double chance_of_zero = 0;
  std::function<Masses(Grid)> on_grid{};
  /// Where there is a better way than the grid.
  std::function<Figure(double share)> quantile{};
};

using TimeDistributionPtr = std::shared_ptr<const TimeDistribution>;

/// Distributions are built only if a percentile needs them, and each grid is worked out once.
TimeDistributionPtr share(TimeDistribution distribution);

TimeDistributionPtr zero_time();
TimeDistributionPtr time_distribution(const std::function<std::shared_ptr<const Pmf>()>& distribution, double scale);
TimeDistributionPtr time_distribution(Pmf distribution);
TimeDistributionPtr lazy_distribution(LogPmf distribution);
/// Read off ever coarser grids, as far into the tail as matters.
Pmf as_pmf(const TimeDistribution& distribution);
/// Of independent times. Null if either is.
TimeDistributionPtr sum(const TimeDistributionPtr& a, const TimeDistributionPtr& b);
/// The weights need only be in proportion. Null if any part is.
TimeDistributionPtr mixture(const std::vector<std::pair<double, TimeDistributionPtr>>& parts);
/// A random number of exponential stages; `more_than[k]` is the chance of more than k.
TimeDistributionPtr erlang_mixture(double rate, std::vector<double> more_than);
/// The wait in an M/G/1 queue, first come first served (Pollaczek and Khinchine).
TimeDistributionPtr mg1_wait_distribution(double utilization,
                                          const std::function<std::shared_ptr<const Pmf>()>& service, double scale);

/// From a grid, a percentile is within 0.3% even at an atom, and far closer where the distribution is smooth.
std::optional<Figure> percentile(const TimeDistribution& distribution, double share);
/// The chance of a time at or under the limit. From a grid, an atom that lies less than 0.5% above it may count too.
std::optional<Figure> chance_within(const TimeDistribution& distribution, double limit);

}  // namespace headway::math
