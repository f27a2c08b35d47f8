// What a hit does to the size of a cache's entry.
#pragma once

#include <algorithm>
#include <cstdint>

namespace headway::graph {

/// In a trace of a key-value store, a get that missed has no value, and the set that follows has it. So there a write
/// gives the entry its size, and a read can only show that it is larger. Elsewhere a size is that of one request.
enum class Resizing : uint8_t { Never, IfLarger, Always };

/// A lookup is given an op only by a trace of values. Without one, the op is negative.
constexpr Resizing resizing_by(double op) {
  if (op < 0) return Resizing::Never;
  return op == 0 ? Resizing::IfLarger : Resizing::Always;
}

constexpr double size_after(double held, double asked, Resizing resizing) {
  if (resizing == Resizing::Never) return held;
  return resizing == Resizing::Always ? asked : std::max(held, asked);
}

}  // namespace headway::graph
