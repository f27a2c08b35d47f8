// How fast a queue works.
#pragma once

#include <algorithm>

#include "runtime/graph/devices.hpp"

namespace headway::graph {

/// The work that it does per second with this many present.
inline double total_speed(const Queue& queue, uint64_t present) {
  if (queue.speedup.empty()) return static_cast<double>(std::min<uint64_t>(present, queue.servers));
  return present == 0 ? 0 : queue.speedup[std::min<uint64_t>(present, queue.speedup.size()) - 1];
}

/// The speed that it settles at as the queue grows.
inline double saturated_speed(const Queue& queue) { return total_speed(queue, queue.capacity.value_or(UINT32_MAX)); }

}  // namespace headway::graph
