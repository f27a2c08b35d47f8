#pragma once

#include <algorithm>

#include "runtime/kernel/host.hpp"
#include "runtime/kernel/traits.hpp"

namespace headway::kernel {

inline Limit* limits_of(const Tally& tally) {
#ifdef HEADWAY_BITCODE
  if (!model_has(CountsWithin)) return nullptr;
#endif
  return tally.limits;
}

/// A time is a difference of two readings of the clock, so one that equals the limit may seem a few ticks longer.
inline double longest_within(const Limit& limit, double now) {
  return (limit.time * (1 + 1e-11)) + stats::negligible_time + (0x1p-43 * now);
}

/// One comparison keeps the extremes up to date and the bucket within the array: both change only for a value outside
/// the range seen so far, and that soon becomes rare.
inline void record(State& state, Tally& tally, double value, uint64_t times = 1) {
  tally.sum += value * as_number(times);
  const auto bits = std::bit_cast<uint64_t>(value > stats::negligible_time ? value : stats::negligible_time);
  if (bits - tally.min_bits > tally.range_bits) [[unlikely]]
    headway_widen(state, tally, bits);
  tally.counts[tally.buckets.of(bits) - tally.first_bucket] += times;
  for (Limit* limit = limits_of(tally); limit != nullptr; limit = limit->next)
    limit->count += value <= longest_within(*limit, state.now) ? times : 0;
}

inline void reset(Tally& tally) {
  tally.sum = 0;
  tally.min_bits = tally.range_bits = 0;
  std::fill_n(tally.counts, tally.bucket_count, 0);
  for (Limit* limit = tally.limits; limit != nullptr; limit = limit->next) limit->count = 0;
}

}  // namespace headway::kernel
