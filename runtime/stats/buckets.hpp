// Histogram buckets are the leading bits of a double, so they have about the same width relative to their values.
#pragma once

#include <bit>
#include <cstdint>

namespace headway::stats {

/// About 15 picoseconds. In percentiles, this and anything shorter counts as zero.
constexpr double negligible_time = 0x1p-36;

struct Buckets {
  /// The bits that they leave out.
  uint64_t shift;

  constexpr uint64_t of(uint64_t bits) const { return bits >> shift; }
  constexpr double start(uint64_t bucket) const { return std::bit_cast<double>(bucket << shift); }
  constexpr uint64_t zero() const { return of(std::bit_cast<uint64_t>(negligible_time)); }
};

/// 128 to each power of two, so none is wider than 0.8% of its values; and 16, or 6%.
constexpr Buckets fine_buckets{45};
constexpr Buckets coarse_buckets{48};

}  // namespace headway::stats
