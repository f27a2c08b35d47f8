#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace headway::graph {

struct Blocks {
  int64_t first;
  int64_t count;
};

/// The blocks that a request touches; an empty one touches the block that it points into.
inline Blocks blocks_of(double offset, double size, double block) {
  constexpr double most = 0x1p61;
  const double first = std::floor(offset / block);
  return {static_cast<int64_t>(std::min(first, most)),
          static_cast<int64_t>(std::clamp(std::ceil((offset + size) / block) - first, 1.0, most))};
}

}  // namespace headway::graph
