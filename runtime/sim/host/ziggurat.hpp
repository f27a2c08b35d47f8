#pragma once

#include <array>

#include "runtime/kernel/samplers.hpp"

namespace headway::sim {

/// Layers of equal area that cover a falling density. Layer i is widths[i] wide, and reaches from heights[i] up to
/// heights[i + 1]; the base is as wide as makes up for the tail.
struct Ziggurat {
  std::array<double, kernel::ziggurat_layers + 1> widths;
  std::array<double, kernel::ziggurat_layers + 1> heights;
};

const Ziggurat& exponential_ziggurat();
/// Of the right half.
const Ziggurat& normal_ziggurat();

}  // namespace headway::sim
