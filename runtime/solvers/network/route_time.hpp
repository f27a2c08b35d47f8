// The time of a part of a route, and how parts combine: in a row, as alternatives, and in a loop.
//
// Times in a row are convolved as if independent. But two waits at one queue, one soon after the other, are alike.
// Their covariance is kept on the side, and widens the distribution once the whole is known.
#pragma once

#include <map>

#include "runtime/base/id.hpp"
#include "runtime/solvers/math.hpp"

namespace headway::solvers {

using CenterId = Id<struct CenterTag>;

/// How a time moves with the length of one queue: in standard deviations, of the queue as it is at the time's start,
/// and at its end. The queue forgets its length over the time `memory`.
struct Swing {
  double with_start;
  double with_end;
  double memory;
};

struct RouteTime {
  /// It weighs as much as the chance of going this way.
  LogPmf time{};
  /// Variance that `time` lacks.
  double covariance = 0;
  std::map<CenterId, Swing> swings{};
  /// Otherwise only its mean is right.
  bool has_tail = true;

  static RouteTime instant() { return {LogPmf::at(0)}; }
  /// With the covariance in it.
  LogPmf distribution() const;
};

/// Either of them.
RouteTime operator+(const RouteTime& a, const RouteTime& b);
/// One after the other.
RouteTime operator*(const RouteTime& a, const RouteTime& b);
RouteTime operator*(RouteTime route, double chance);
/// From none up. Its weight must be below 1.
RouteTime repeated_any_number(const RouteTime& round);

/// The two weigh 1 together.
struct Outcome {
  RouteTime succeeded{};
  RouteTime failed{};

  LogPmf either() const { return succeeded.distribution() + failed.distribution(); }
  bool has_tail() const { return succeeded.has_tail && failed.has_tail; }
};

}  // namespace headway::solvers
