// Dimensions, and numbers written for people. Values are always in seconds and bytes.
#pragma once

#include <cstdint>
#include <string>

namespace headway {

/// Exponents of the two base units.
struct Dimension {
  int time = 0;
  int bytes = 0;

  friend bool operator==(Dimension, Dimension) = default;
  friend constexpr Dimension operator*(Dimension a, Dimension b) { return {a.time + b.time, a.bytes + b.bytes}; }
  friend constexpr Dimension operator/(Dimension a, Dimension b) { return {a.time - b.time, a.bytes - b.bytes}; }
};

namespace dimensions {
constexpr Dimension none{0, 0};
constexpr Dimension time{1, 0};
constexpr Dimension rate{-1, 0};
constexpr Dimension size{0, 1};
constexpr Dimension bandwidth{-1, 1};
}  // namespace dimensions

/// "s", "1/s", "B/s"; empty for a plain number.
std::string base_unit(Dimension dimension);
/// "a time", "a rate", "a plain number".
std::string describe(Dimension dimension);

/// Rounded to significant digits but never within the whole part, with thousands grouped from 10,000.
std::string format_number(double value, int digits = 3);
std::string format_count(uint64_t count);
std::string format_percent(double share, int digits = 3);
/// In the unit that suits its size: "21.3 ms", "16 KiB", "120/s".
std::string format_quantity(double value, Dimension dimension, int digits = 3);

}  // namespace headway
