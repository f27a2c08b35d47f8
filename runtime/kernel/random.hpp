#pragma once

#include <array>
#include <bit>
#include <cstdint>

namespace headway::kernel {

/// xoshiro256++ (Blackman and Vigna). Every source of randomness in a model has one of its own.
struct Generator {
  std::array<uint64_t, 4> words;

  uint64_t next() {
    auto [a, b, c, d] = words;
    const uint64_t result = std::rotl(a + d, 23) + a;
    const uint64_t shifted = b << 17U;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    words = {a, b, c ^ shifted, std::rotl(d, 45)};
    return result;
  }
};

/// The top 53 bits as a number from 0 up to, but not including, 1.
inline double to_unit(uint64_t bits) { return static_cast<double>(static_cast<int64_t>(bits >> 11U)) * 0x1p-53; }

/// From just above 0 to 1, so that its logarithm is finite.
inline double to_positive_unit(uint64_t bits) { return 1 - to_unit(bits); }

/// A whole number below `count`, and in `fraction` the bits that are left over.
inline uint64_t scale_bits(uint64_t bits, uint64_t count, uint64_t& fraction) {
  __extension__ using Wide = unsigned __int128;
  const Wide product = Wide{bits} * count;
  fraction = static_cast<uint64_t>(product);
  return static_cast<uint64_t>(product >> 64U);
}

}  // namespace headway::kernel
