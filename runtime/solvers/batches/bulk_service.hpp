// Poisson arrivals that are served in batches.
#pragma once

#include <functional>
#include <optional>

#include "runtime/solvers/math.hpp"

namespace headway::solvers::batches {

struct BulkService {
  /// The chance that a batch has 0, 1, 2, ... members.
  std::vector<double> counts;
  /// The mean for a member, until its batch leaves.
  double wait = 0;
  bool exact = true;
  /// Of a member's time; null if they are not known.
  TimeDistributionPtr waits{};
  TimeDistributionPtr responses{};
};

// In the next two, one batch is out at a time, and the next takes all who wait, up to the limit. They must be stable.

/// M/M[1,b]/1, from the root of its characteristic equation (Bailey, 1954). Null if the batches are too large to list.
std::optional<BulkService> exponential_bulk_service(double rate, double limit, double mean_time);

struct BatchTime {
  Moments moments;
  std::shared_ptr<const Pmf> pmf;
};
/// M/G[1,b]/1 with a time that depends on the count, from the chain of the numbers that batches leave waiting (Neuts,
/// 1967). Null if that needs too many states.
std::optional<BulkService> general_bulk_service(double rate, double limit,
                                                const std::function<BatchTime(double count)>& time);

/// A batch leaves as soon as it is full or has lingered. Null if the batches are too large to list.
std::optional<BulkService> lingering(double rate, double limit, double linger);

/// That a Poisson number with this mean is at least so large.
double poisson_tail(double mean, double count);

}  // namespace headway::solvers::batches
