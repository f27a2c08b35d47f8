// Where to put the boxes and arrows of a diagram, by Graphviz's dot. The library is loaded at the first call, so that a
// command that draws nothing does not wait for it. It is given sizes and numbers, and never a user's text.
#pragma once

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

namespace headway::report::graphviz {

/// In pixels, rightwards and downwards.
struct Vector {
  double x = 0;
  double y = 0;
};

struct Layout {
  Vector size{};
  /// The top left corner of each box.
  std::vector<Vector> corners{};
  /// Of each arrow: its start, and then three points for each piece of a cubic Bézier curve.
  std::vector<std::vector<Vector>> curves{};
};

enum class Direction : bool { Down, Right };

/// Arrows lead from one place in `boxes` to another. Gives nothing if the library is not installed, or fails.
std::optional<Layout> lay_out(const std::vector<Vector>& boxes, const std::vector<std::pair<size_t, size_t>>& arrows,
                              Direction direction);

}  // namespace headway::report::graphviz
