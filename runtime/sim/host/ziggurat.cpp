#include "runtime/sim/host/ziggurat.hpp"

#include <cmath>
#include <numbers>

namespace headway::sim {
namespace {

// Where the tail begins if 256 layers are to end exactly at the peak (Marsaglia and Tsang, 2000).
constexpr double exponential_tail = 7.69711747013104972;
constexpr double normal_tail = 3.6541528853610088;

using Curve = double (*)(double);

double exponential_density(double x) { return std::exp(-x); }
double normal_density(double x) { return std::exp(-x * x / 2); }

Ziggurat build(double tail, double tail_area, Curve density, Curve inverse) {
  const double area = (tail * density(tail)) + tail_area;
  Ziggurat ziggurat{{area / density(tail), tail}, {0, density(tail)}};
  for (size_t i = 2; i < kernel::ziggurat_layers; ++i) {
    ziggurat.heights[i] = ziggurat.heights[i - 1] + (area / ziggurat.widths[i - 1]);
    ziggurat.widths[i] = inverse(ziggurat.heights[i]);
  }
  ziggurat.heights.back() = 1;
  return ziggurat;
}

double log_of_uniform(kernel::Generator& generator) { return std::log(kernel::to_positive_unit(generator.next())); }

double finish_draw(const Ziggurat& ziggurat, Curve density, double (*tail)(kernel::Generator&),
                   kernel::Generator& generator, uint64_t layer, double x) {
  while (x >= ziggurat.widths[layer + 1]) {
    if (layer == 0) return tail(generator);
    if (std::lerp(ziggurat.heights[layer], ziggurat.heights[layer + 1], kernel::to_unit(generator.next())) < density(x))
      break;
    const uint64_t bits = generator.next();
    layer = bits % kernel::ziggurat_layers;
    x = kernel::to_unit(bits) * ziggurat.widths[layer];
  }
  return x;
}

double draw_exponential_tail(kernel::Generator& generator) { return exponential_tail - log_of_uniform(generator); }

double draw_normal_tail(kernel::Generator& generator) {
  for (;;) {
    const double excess = -log_of_uniform(generator) / normal_tail;
    if (-2 * log_of_uniform(generator) > excess * excess) return normal_tail + excess;
  }
}

}  // namespace

const Ziggurat& exponential_ziggurat() {
  static const Ziggurat ziggurat =
      build(exponential_tail, std::exp(-exponential_tail), exponential_density, [](double y) { return -std::log(y); });
  return ziggurat;
}

const Ziggurat& normal_ziggurat() {
  static const Ziggurat ziggurat =
      build(normal_tail, std::sqrt(std::numbers::pi / 2) * std::erfc(normal_tail / std::numbers::sqrt2), normal_density,
            [](double y) { return std::sqrt(-2 * std::log(y)); });
  return ziggurat;
}

}  // namespace headway::sim

namespace headway::kernel {

double headway_exponential_edge(Generator& generator, uint64_t layer, double x) noexcept {
  return sim::finish_draw(sim::exponential_ziggurat(), sim::exponential_density, sim::draw_exponential_tail, generator,
                          layer, x);
}

double headway_normal_edge(Generator& generator, uint64_t layer, double x) noexcept {
  return sim::finish_draw(sim::normal_ziggurat(), sim::normal_density, sim::draw_normal_tail, generator, layer, x);
}

}  // namespace headway::kernel
