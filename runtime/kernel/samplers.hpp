// Draws from the graph's distributions. runtime/sim/host/sampler_setup.cpp works out the constants.
#pragma once

#include <algorithm>
#include <cmath>

#include "runtime/kernel/host.hpp"

namespace headway::kernel {

constexpr uint64_t ziggurat_layers = 256;

/// One column of Walker's alias table: its own value below the threshold, and the alias from there on.
struct AliasColumn {
  uint64_t threshold;
  std::array<double, 2> values;
};

struct Sampler {
  /// The next value, drawn ahead so that the event which needs it does not wait for the generator.
  double ready;
  Generator generator;
  /// The widths of a ziggurat's layers, from the base up.
  const double* layers;
  const AliasColumn* columns;
  uint64_t count;
  /// Each function below names the ones that it uses.
  std::array<double, 4> constants;
};

namespace draw {

inline double uniform(Sampler& sampler) {
  const auto [low, width, unused, unused_too] = sampler.constants;
  return low + (width * to_unit(sampler.generator.next()));
}

inline double integer(Sampler& sampler) {
  uint64_t fraction = 0;
  const double low = sampler.constants[0];
  return low + static_cast<double>(static_cast<int64_t>(scale_bits(sampler.generator.next(), sampler.count, fraction)));
}

inline double table(Sampler& sampler) {
  uint64_t fraction = 0;
  const AliasColumn& column = sampler.columns[scale_bits(sampler.generator.next(), sampler.count, fraction)];
  return column.values[fraction >= column.threshold ? 1 : 0];
}

/// With no alias table, the columns hold the values in order, each with the chance of those up to it.
inline double searched_table(Sampler& sampler) {
  const uint64_t bits = sampler.generator.next();
  return std::partition_point(sampler.columns, sampler.columns + sampler.count - 1,
                              [bits](const AliasColumn& column) { return column.threshold <= bits; })
      ->values[0];
}

// Marsaglia and Tsang's ziggurat. The layer and the position within it come from different bits.
inline double exponential(Sampler& sampler) {
  const uint64_t bits = sampler.generator.next();
  const uint64_t layer = bits % ziggurat_layers;
  const double x = to_unit(bits) * sampler.layers[layer];
  if (x < sampler.layers[layer + 1]) [[likely]]
    return x;
  return headway_exponential_edge(sampler.generator, layer, x);
}

inline double normal(Sampler& sampler) {
  const uint64_t bits = sampler.generator.next();
  const uint64_t layer = bits % ziggurat_layers;
  double x = to_unit(bits) * sampler.layers[layer];
  if (x >= sampler.layers[layer + 1]) [[unlikely]]
    x = headway_normal_edge(sampler.generator, layer, x);
  const uint64_t sign = (bits / ziggurat_layers) << 63U;
  return std::bit_cast<double>(std::bit_cast<uint64_t>(x) | sign);
}

inline double lognormal(Sampler& sampler) {
  const double sigma = sampler.constants[0];
  return std::exp(sigma * (normal(sampler) - (sigma / 2)));
}

inline double weibull(Sampler& sampler) {
  const auto [scale, inverse_shape, unused, unused_too] = sampler.constants;
  return scale * std::pow(exponential(sampler), inverse_shape);
}

inline double pareto(Sampler& sampler) {
  const auto [smallest, inverse_shape, unused, unused_too] = sampler.constants;
  return smallest * std::exp(exponential(sampler) * inverse_shape);
}

inline double geometric(Sampler& sampler) {
  const double scale = sampler.constants[0];
  return 1 + std::floor(exponential(sampler) * scale);
}

// Marsaglia and Tsang's method. A shape below 1 is drawn as shape + 1 and then shrunk.
inline double gamma(Sampler& sampler) {
  const auto [d, c, scale, shrink] = sampler.constants;
  for (;;) {
    const double x = normal(sampler);
    const double root = 1 + (c * x);
    if (root <= 0) continue;
    const double v = root * root * root;
    const double u = to_positive_unit(sampler.generator.next());
    if (u >= 1 - (0.0331 * x * x * x * x) && std::log(u) >= (x * x / 2) + (d * (1 - v + std::log(v)))) continue;
    return scale * d * v * (shrink == 0 ? 1 : std::pow(to_positive_unit(sampler.generator.next()), shrink));
  }
}

/// The integral of t^-exponent from 1 to x, and its inverse.
inline double zipf_area(double x, double exponent) {
  const double rise = 1 - exponent;
  return rise == 0 ? std::log(x) : std::expm1(rise * std::log(x)) / rise;
}

inline double zipf_position(double area, double exponent) {
  const double rise = 1 - exponent;
  return std::exp(rise == 0 ? area : std::log1p(std::max(-1.0, rise * area)) / rise);
}

// Hörmann and Derflinger's rejection-inversion, which needs no table however many keys there are.
inline double zipf(Sampler& sampler) {
  const auto [exponent, first_area, last_area, squeeze] = sampler.constants;
  for (;;) {
    const double area = last_area + (to_unit(sampler.generator.next()) * (first_area - last_area));
    const double x = zipf_position(area, exponent);
    const double k = std::clamp(std::floor(x + 0.5), 1.0, static_cast<double>(static_cast<int64_t>(sampler.count)));
    if (k - x <= squeeze || area >= zipf_area(k + 0.5, exponent) - std::pow(k, -exponent)) return k;
  }
}

}  // namespace draw
}  // namespace headway::kernel
