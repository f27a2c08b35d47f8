// The commonest cell of a trace, a whole number, read fast.
#pragma once

#include <bit>
#include <cstring>

#include "runtime/data/cells.hpp"

namespace headway::data {

/// As many as a double always holds.
constexpr size_t digits_of_double = 15;

/// Of one to fifteen digits; otherwise -1.
inline int64_t value_of_digits(std::string_view text) {
  if (text.empty() || text.size() > digits_of_double) return -1;
  if (text.size() < 8 || std::endian::native != std::endian::little) {
    int64_t value = 0;
    for (const char letter : text) {
      if (!is_digit(letter)) return -1;
      value = (10 * value) + (letter - '0');
    }
    return value;
  }
  constexpr uint64_t ones = 0x0101010101010101U;
  const auto digits_at = [&](size_t start) {
    uint64_t word = 0;
    std::memcpy(&word, text.data() + start, sizeof word);
    return word ^ (ones * '0');
  };
  // Neighbours are joined into pairs, fours and one eight.
  const auto value_of = [](uint64_t word) {
    word = ((word * 10) + (word >> 8U)) & 0x00FF00FF00FF00FFU;
    word = ((word * 100) + (word >> 16U)) & 0x0000FFFF0000FFFFU;
    return static_cast<int64_t>(((word * 10'000) + (word >> 32U)) & 0xFFFFFFFFU);
  };
  const uint64_t first = digits_at(0);
  const uint64_t last = digits_at(text.size() - 8);
  if (((first | last | (first + (ones * 6)) | (last + (ones * 6))) & (ones * 0xF0)) != 0) return -1;
  return (value_of((first << 8U) << (8 * (digits_of_double - text.size()))) * 100'000'000) + value_of(last);
}

}  // namespace headway::data
