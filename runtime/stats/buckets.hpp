// Histogram buckets are the leading bits of a double: 128 to each power of two, so none is wider than 0.8% of its
// values.
#pragma once

#include <bit>
#include <cstdint>

namespace headway::stats {

constexpr unsigned bucket_bits = 7;
constexpr uint64_t buckets_per_octave = uint64_t{1} << bucket_bits;
/// About 15 picoseconds. In percentiles, this and anything shorter counts as zero.
constexpr double negligible_time = 0x1p-36;

constexpr uint64_t bucket_of(uint64_t bits) { return bits >> (52 - bucket_bits); }
constexpr double bucket_start(uint64_t bucket) { return std::bit_cast<double>(bucket << (52 - bucket_bits)); }
constexpr uint64_t zero_bucket = bucket_of(std::bit_cast<uint64_t>(negligible_time));

}  // namespace headway::stats
