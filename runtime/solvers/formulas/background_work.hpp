// The waits that a drive's own work causes: behind an operation that cannot be interrupted, and for room in a buffer.
//
// A die that erases for 3 ms in every 30 delays one read in ten, by 1.5 ms on average.
#pragma once

#include "runtime/solvers/drive.hpp"

namespace headway::solvers {

Delay delay_of(Pmf time);
Delay fixed_delay(double time);
/// With the given chance, an exponential time of this mean.
Delay exponential_delay(double chance, double mean);
/// With the given chance, what is left of one of these operations.
Delay residual_delay(double chance, const Pmf& operations);

/// In any one unit of size.
struct Backlog {
  /// The share of the drain's capacity that the writes need, and the chance that it has no server free.
  double load;
  double chance_busy;
  /// Per second, while it is busy.
  double drain_rate;
  /// The variance of what comes less what goes, for each unit that comes.
  double dispersion;
};

/// The wait of a write that needs `room` to be left, which is negative if it does not fit even an empty buffer. What is
/// owed to the drain has the exponential tail of heavy traffic.
Delay overflow_delay(const Backlog& backlog, double room);

}  // namespace headway::solvers
