#pragma once

#include "runtime/kernel/samplers.hpp"

namespace headway::kernel {

constexpr size_t lanes = 8;
/// A function that is asked for some values may give up to this many more.
constexpr size_t overrun = 2 * lanes;

/// A stream of random values that are drawn many at a time. Its values do not depend on how many are asked for at once.
struct Batch {
  static constexpr size_t size = 64;

  /// The four words of a xoshiro256+ generator for each lane.
  std::array<std::array<uint64_t, lanes>, 4> words;
  std::array<double, size + overrun> values;
  uint64_t next;
  uint64_t end;
  /// Its constants, and the generator of a distribution that has no vector form.
  Sampler sampler;
};

/// Draws at least so many, and gives their number.
using Generate = uint64_t (*)(Batch& batch, double* values, uint64_t wanted);

}  // namespace headway::kernel
