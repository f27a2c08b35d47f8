// The time until the last of a request's pieces is done, at servers whose queues are correlated.
//
// Each server by itself is an M/G/1 queue. Their waits are tied together by a Gaussian copula with one correlation, so
// given its common factor the pieces are independent and their maximum is a product. The correlation is interpolated in
// the utilization between two limits, neither of which has a constant fitted to any measurement:
//
// - In light traffic, earlier requests overlap but do not queue behind each other. The waits' joint distribution is
//   then known exactly, and the correlation is the one that gives their maximum its mean.
// - In heavy traffic, the queues are driven by Brownian motions. Those of two servers correlate as the work that they
//   get from the same requests: the share of requests in common, times E[S]^2 / E[S^2].
#pragma once

#include <memory>
#include <vector>

#include "runtime/solvers/math.hpp"

namespace headway::solvers {

/// The wait at one server: with the given chance, a geometric number of residual services, scaled to have this mean.
struct Wait {
  double chance = 0;
  double mean = 0;
  /// Of all that the server serves.
  std::shared_ptr<const Pmf> services{};
};

struct Pieces {
  uint32_t count;
  Pmf service;
  Wait wait;
};

/// Leaving out so many stragglers, as a quorum does.
Pmf last_to_finish(const std::vector<Pieces>& pieces, double correlation, uint32_t stragglers = 0);

struct Branches {
  uint32_t count;
  /// It weighs less than 1 if they can fail.
  LogPmf time;
  /// That of two such branches. Two kinds have the geometric mean of theirs.
  double correlation = 0;
};

/// The same where the copula ties the whole times together. It weighs the chance that enough of them succeed.
LogPmf time_to_finish(const std::vector<Branches>& branches, uint32_t stragglers);

/// Of a time that the copula ties to another, given that the other was among its slowest `share`.
LogPmf given_slow_twin(const LogPmf& time, double correlation, double share);

/// `overlaps[k]` is the rate of requests that use k of these `count` servers, over the rate of pieces at one server.
double light_traffic_correlation(const Pmf& service, double utilization, uint32_t count,
                                 const std::vector<double>& overlaps);

/// In heavy traffic, the correlation of two servers' waits over that of their work. It is applied to what their service
/// times make differ, and not to the requests that only one gets, which are too few in a busy period for this limit.
double correlation_kept_by_waits(double of_work);

/// The one correlation that gives normal variables the same mean maximum as these pairwise ones do (after Clark).
double equivalent_correlation(const std::vector<std::vector<double>>& correlations);

/// What is interpolated is the spread among the servers, to which the maximum is proportional.
double interpolate_correlation(double light, double heavy, double utilization);

}  // namespace headway::solvers
