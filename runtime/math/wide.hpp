#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace headway::math {

/// A number that is not negative, with a double's precision and no limit on its exponent. Normalising constants of
/// queueing networks hold powers and factorials far beyond a double's range, and this is much faster than logarithms.
class Wide {
 public:
  Wide() = default;
  explicit Wide(double value) : Wide(value, 0) {}

  bool is_zero() const { return mantissa_ == 0; }

  friend Wide operator*(Wide a, Wide b) { return {a.mantissa_ * b.mantissa_, a.blocks_ + b.blocks_}; }
  friend Wide operator*(Wide a, double b) { return {a.mantissa_ * b, a.blocks_}; }
  friend Wide operator+(Wide a, Wide b) {
    if (a.blocks_ == b.blocks_) return {a.mantissa_ + b.mantissa_, a.blocks_};
    if (a.is_zero() || b.is_zero()) return a.is_zero() ? b : a;
    if (a.blocks_ < b.blocks_) std::swap(a, b);
    return {a.mantissa_ + scaled(b.mantissa_, b.blocks_ - a.blocks_), a.blocks_};
  }
  Wide& operator+=(Wide other) { return *this = *this + other; }
  /// The ratio, which is 0 or infinite if a double cannot hold it.
  friend double operator/(Wide a, Wide b) { return scaled(a.mantissa_ / b.mantissa_, a.blocks_ - b.blocks_); }

 private:
  static constexpr int block_bits = 256;
  static constexpr double block = 0x1p256;

  Wide(double mantissa, int64_t blocks) : mantissa_(mantissa), blocks_(blocks) {
    for (; mantissa_ > block && std::isfinite(mantissa_); ++blocks_) mantissa_ /= block;
    for (; mantissa_ < 1 / block && mantissa_ > 0; --blocks_) mantissa_ *= block;
  }

  static double scaled(double value, int64_t blocks) {
    return blocks == -1 ? value / block
                        : std::ldexp(value, block_bits * static_cast<int>(std::clamp<int64_t>(blocks, -16, 16)));
  }

  double mantissa_ = 0;
  int64_t blocks_ = 0;
};

}  // namespace headway::math
