#pragma once

#include <algorithm>

#include "runtime/kernel/host.hpp"

namespace headway::kernel {

/// One comparison keeps the extremes up to date and the bucket within the array: both change only for a value outside
/// the range seen so far, and that soon becomes rare.
inline void record(State& state, Tally& tally, double value) {
  tally.sum += value;
  const auto bits = std::bit_cast<uint64_t>(value > stats::negligible_time ? value : stats::negligible_time);
  if (bits - tally.min_bits > tally.range_bits) [[unlikely]]
    headway_widen(state, tally, bits);
  ++tally.counts[tally.buckets.of(bits) - tally.first_bucket];
}

inline void reset(Tally& tally) {
  tally.sum = 0;
  tally.min_bits = tally.range_bits = 0;
  std::fill_n(tally.counts, tally.bucket_count, 0);
}

}  // namespace headway::kernel
