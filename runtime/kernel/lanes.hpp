// Arithmetic on eight numbers at once. The JIT splits or keeps these vectors as the host's registers allow. This is
// compiled to bitcode only.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <numbers>

#include "runtime/kernel/batch.hpp"

namespace headway::kernel {

using Numbers = double __attribute__((vector_size(lanes * 8)));
using Words = uint64_t __attribute__((vector_size(lanes * 8)));
using SignedWords = int64_t __attribute__((vector_size(lanes * 8)));
/// Twice as many, at half the precision.
using Floats = float __attribute__((vector_size(lanes * 8)));
using HalfWords = uint32_t __attribute__((vector_size(lanes * 8)));
using SignedHalfWords = int32_t __attribute__((vector_size(lanes * 8)));

template <class Vector, class Item>
Vector load(const Item* from) {
  Vector vector;
  std::memcpy(&vector, from, sizeof(vector));
  return vector;
}

template <class Vector, class Item>
void store(Item* to, Vector vector) {
  std::memcpy(to, &vector, sizeof(vector));
}

inline Numbers all(double value) { return value - Numbers{}; }
inline Words bits_of(Numbers x) { return std::bit_cast<Words>(x); }
inline Numbers number_of(Words bits) { return std::bit_cast<Numbers>(bits); }
inline Numbers larger(Numbers a, Numbers b) { return a > b ? a : b; }
inline Numbers smaller(Numbers a, Numbers b) { return a < b ? a : b; }

/// One rounding where the processor has a fused instruction, and otherwise two.
template <class Vector, class Factor, class Term>
Vector multiply_add(Vector a, Factor b, Term c) {
#pragma clang fp contract(on)
  return (a * b) + c;
}

/// From the constant term up.
template <class Vector, class Item, size_t Count>
Vector polynomial(Vector x, const std::array<Item, Count>& coefficients) {
  Vector sum = coefficients.back() - Vector{};
#pragma unroll
  for (size_t i = Count - 1; i > 0; --i) sum = multiply_add(sum, x, coefficients[i - 1]);
  return sum;
}

/// Added to a small whole number, it leaves that number in the low bits.
constexpr double shifter = 0x1.8p52;

/// Of a positive number, to a relative 5e-9.
inline Numbers logarithm(Numbers x) {
  // Of log(1 + f) / f, interpolated at the Chebyshev points from sqrt(1/2) - 1 to sqrt(2) - 1.
  constexpr std::array coefficients{
      0.99999999938325523,  -0.49999988496143671, 0.33333345349806509,  -0.25001579099041377, 0.20000939440164206,
      -0.16608369417629926, 0.14199650107040379,  -0.13266031337050968, 0.12806610353062353,  -0.074511861819510528};
  constexpr auto root = std::bit_cast<uint64_t>(std::numbers::sqrt2 / 2);
  constexpr uint64_t mantissa = (uint64_t{1} << 52U) - 1;
  const Words offset = bits_of(x) - root;
  const Numbers exponent = __builtin_convertvector(std::bit_cast<SignedWords>(offset) >> 52, Numbers);
  const Numbers f = number_of((offset & mantissa) + root) - 1;
  return multiply_add(polynomial(f, coefficients), f, exponent * std::numbers::ln2);
}

/// The same for 1/x, to a relative 3e-7.
inline Floats negative_logarithm(Floats x) {
  constexpr std::array coefficients{-0.999999968F, 0.500003751F, -0.33334606F,  0.24968907F,
                                    -0.199133479F, 0.172782061F, -0.161262479F, 0.0989535074F};
  constexpr auto root = std::bit_cast<uint32_t>(std::numbers::sqrt2_v<float> / 2);
  constexpr uint32_t mantissa = (1U << 23U) - 1;
  const HalfWords offset = std::bit_cast<HalfWords>(x) - root;
  const Floats exponent = __builtin_convertvector(std::bit_cast<SignedHalfWords>(offset) >> 23, Floats);
  const Floats f = std::bit_cast<Floats>((offset & mantissa) + root) - 1;
  return multiply_add(polynomial(f, coefficients), f, exponent * -std::numbers::ln2_v<float>);
}

/// Every `step`-th coefficient of the exponential series from the power `first` on, with this sign between neighbours.
template <size_t Count>
constexpr std::array<double, Count> taylor(int first, int step, double sign) {
  std::array<double, Count> coefficients{};
  double term = 1;
  int power = first;
  for (double& coefficient : coefficients) {
    coefficient = term;
    for (int i = 0; i < step; ++i) term /= ++power;
    term *= sign;
  }
  return coefficients;
}

inline Numbers exponential_of(Numbers x) {
  constexpr auto series = taylor<10>(0, 1, 1);
  x = smaller(larger(x, all(-700)), all(700));
  const Numbers shifted = multiply_add(x, all(std::numbers::log2e), all(shifter));
  const Numbers rest = multiply_add(shifted - shifter, all(-std::numbers::ln2), x);
  return number_of(bits_of(polynomial(rest, series)) + (bits_of(shifted) << 52U));
}

/// Each lane becomes the combination of itself and all before it; `none` changes nothing when combined.
template <class Combine>
Numbers scan(Numbers x, Numbers none, Combine combine) {
  x = combine(x, __builtin_shufflevector(none, x, 7, 8, 9, 10, 11, 12, 13, 14));
  x = combine(x, __builtin_shufflevector(none, x, 6, 7, 8, 9, 10, 11, 12, 13));
  return combine(x, __builtin_shufflevector(none, x, 4, 5, 6, 7, 8, 9, 10, 11));
}

/// Shifting in +0 would become AVX-512's expand, which on AMD's Zen makes each turn of a loop wait for the last.
inline Numbers running_sum(Numbers x) {
  return scan(x, -Numbers{}, [](Numbers a, Numbers b) { return a + b; });
}
inline Numbers last_in_all(Numbers x) { return __builtin_shufflevector(x, x, 7, 7, 7, 7, 7, 7, 7, 7); }

}  // namespace headway::kernel
