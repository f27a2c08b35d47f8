// The distributions of samplers.hpp, eight values at a time and with no branch. This is compiled to bitcode only.
#pragma once

#include "runtime/kernel/lanes.hpp"

namespace headway::kernel::generate {

/// Keeps a batch's generators in registers. The lowest few bits of each word are weak, and are shifted or rounded away.
class Generators {
 public:
  explicit Generators(Batch& batch)
      : batch_(batch),
        a_(load<Words>(batch.words[0].data())),
        b_(load<Words>(batch.words[1].data())),
        c_(load<Words>(batch.words[2].data())),
        d_(load<Words>(batch.words[3].data())) {}
  Generators(const Generators&) = delete;
  Generators& operator=(const Generators&) = delete;
  ~Generators() {
    store(batch_.words[0].data(), a_);
    store(batch_.words[1].data(), b_);
    store(batch_.words[2].data(), c_);
    store(batch_.words[3].data(), d_);
  }

  Words next() {
    const Words result = a_ + d_;
    const Words shifted = b_ << 17U;
    c_ ^= a_;
    d_ ^= b_;
    b_ ^= c_;
    a_ ^= d_;
    c_ ^= shifted;
    d_ = (d_ << 45U) | (d_ >> 19U);
    return result;
  }

  /// From 1 up to 2.
  Numbers one_to_two() { return number_of((next() >> 12U) | std::bit_cast<uint64_t>(1.0)); }

  Numbers unit() { return one_to_two() - 1; }
  /// Strictly between 0 and 1.
  Numbers open_unit() { return one_to_two() - (1 - 0x1p-53); }
  Numbers exponential() { return -logarithm(open_unit()); }

  /// Box and Muller's method. The angle is found from a quarter of it, where short series are enough.
  std::array<Numbers, 2> normals() {
    constexpr auto sines = taylor<6>(1, 2, -1);
    constexpr auto cosines = taylor<7>(0, 2, -1);
    const Numbers radius = __builtin_elementwise_sqrt(-2 * logarithm(open_unit()));
    const Numbers angle = (one_to_two() - 1.5) * (std::numbers::pi / 2);
    const Numbers sine = angle * polynomial(angle * angle, sines);
    const Numbers cosine = polynomial(angle * angle, cosines);
    const Numbers half_sine = 2 * sine * cosine;
    const Numbers half_cosine = (cosine - sine) * (cosine + sine);
    return {2 * radius * half_sine * half_cosine, radius * (half_cosine - half_sine) * (half_cosine + half_sine)};
  }

 private:
  Batch& batch_;
  Words a_, b_, c_, d_;
};

template <class Draw>
uint64_t each(Batch& batch, double* values, uint64_t wanted, Draw draw) {
  Generators generators(batch);
  const std::array<double, 4> constants = batch.sampler.constants;
  uint64_t count = 0;
  for (; count < wanted; count += 2 * lanes) {
    store(values + count, draw(generators, constants));
    store(values + count + lanes, draw(generators, constants));
  }
  return count;
}

template <class Shape>
uint64_t from_normals(Batch& batch, double* values, uint64_t wanted, Shape shape) {
  Generators generators(batch);
  uint64_t count = 0;
  for (; count < wanted; count += 2 * lanes) {
    const auto [one, other] = generators.normals();
    store(values + count, shape(one));
    store(values + count + lanes, shape(other));
  }
  return count;
}

/// The commonest distribution takes two values from each word, in single precision. What that cannot reach, the last
/// 1e-10 of the tail, is 3e-9 of the mean. Those built on it stretch their tails, and take whole words.
inline uint64_t exponential(Batch& batch, double* values, uint64_t wanted) {
  Generators generators(batch);
  uint64_t count = 0;
  for (; count < wanted; count += 2 * lanes) {
    const Floats unit = multiply_add(__builtin_convertvector(std::bit_cast<HalfWords>(generators.next()), Floats),
                                     0x1.fffffep-33F, 0x1p-33F);
    const Floats x = negative_logarithm(unit);
    store(values + count, __builtin_convertvector(__builtin_shufflevector(x, x, 0, 1, 2, 3, 4, 5, 6, 7), Numbers));
    store(values + count + lanes,
          __builtin_convertvector(__builtin_shufflevector(x, x, 8, 9, 10, 11, 12, 13, 14, 15), Numbers));
  }
  return count;
}

inline uint64_t uniform(Batch& batch, double* values, uint64_t wanted) {
  return each(batch, values, wanted, [](Generators& random, const auto& range) {
    return multiply_add(random.unit(), all(range[1]), all(range[0]));
  });
}

inline uint64_t integer(Batch& batch, double* values, uint64_t wanted) {
  return each(batch, values, wanted, [](Generators& random, const auto& range) {
    return range[0] + __builtin_elementwise_floor(random.unit() * (range[1] + 1));
  });
}

inline uint64_t geometric(Batch& batch, double* values, uint64_t wanted) {
  return each(batch, values, wanted, [](Generators& random, const auto& scale) {
    return 1 + __builtin_elementwise_floor(random.exponential() * scale[0]);
  });
}

inline uint64_t weibull(Batch& batch, double* values, uint64_t wanted) {
  return each(batch, values, wanted, [](Generators& random, const auto& form) {
    return form[0] * exponential_of(logarithm(random.exponential()) * form[1]);
  });
}

inline uint64_t pareto(Batch& batch, double* values, uint64_t wanted) {
  return each(batch, values, wanted, [](Generators& random, const auto& form) {
    return form[0] * exponential_of(random.exponential() * form[1]);
  });
}

inline uint64_t normal(Batch& batch, double* values, uint64_t wanted) {
  return from_normals(batch, values, wanted, [](Numbers x) { return x; });
}

inline uint64_t lognormal(Batch& batch, double* values, uint64_t wanted) {
  const double sigma = batch.sampler.constants[0];
  return from_normals(batch, values, wanted, [sigma](Numbers x) { return exponential_of(sigma * (x - (sigma / 2))); });
}

inline uint64_t gamma(Batch& batch, double* values, uint64_t wanted) {
  Generators random(batch);
  const auto [d, c, scale, shrink] = batch.sampler.constants;
  uint64_t count = 0;
  while (count < wanted) {
    for (const Numbers x : random.normals()) {
      const Numbers root = 1 + (c * x);
      const Numbers v = larger(root * root * root, all(1e-300));
      const SignedWords accepted = logarithm(random.open_unit()) < (x * x / 2) + (d * (1 - v + logarithm(v)));
      const Numbers value =
          shrink == 0 ? scale * d * v : scale * d * v * exponential_of(-shrink * random.exponential());
#pragma unroll
      for (size_t lane = 0; lane < lanes; ++lane) {
        values[count] = value[lane];
        count -= static_cast<uint64_t>(accepted[lane]);
      }
    }
  }
  return count;
}

}  // namespace headway::kernel::generate
