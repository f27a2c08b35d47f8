// Hashes that are the same on every platform and in every release, since random streams are seeded from them.
#pragma once

#include <bit>
#include <cstdint>
#include <string_view>

namespace headway {

/// One step of SplitMix64.
constexpr uint64_t scramble(uint64_t value) {
  value += 0x9E3779B97F4A7C15U;
  value = (value ^ (value >> 30U)) * 0xBF58476D1CE4E5B9U;
  value = (value ^ (value >> 27U)) * 0x94D049BB133111EBU;
  return value ^ (value >> 31U);
}

constexpr uint64_t combine_hash(uint64_t hash, uint64_t value) { return scramble(scramble(hash) ^ value); }

constexpr uint64_t hash_text(std::string_view text) {
  uint64_t hash = 0;
  for (const char letter : text) hash = scramble(hash ^ static_cast<unsigned char>(letter));
  return hash;
}

/// The top bits as a number strictly between 0 and 1.
constexpr double to_open_unit(uint64_t bits) { return (static_cast<double>(bits >> 12U) + 0.5) * 0x1p-52; }

/// A whole number below `members`, the same for a key in every run.
constexpr double member_for_key(double key, double members) {
  return static_cast<double>(
      static_cast<int64_t>(to_open_unit(scramble(std::bit_cast<uint64_t>(key + 0.0))) * members));
}

}  // namespace headway
