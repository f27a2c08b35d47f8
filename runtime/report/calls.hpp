// Who calls whom, reduced to what a diagram can show without a tangle.
#pragma once

#include <vector>

#include "runtime/results/metrics.hpp"

namespace headway::report {

struct Calls {
  struct Box {
    /// The workload, named path, component or device that it stands for; and then what is drawn inside it: a
    /// component's parts, and what only this path uses.
    std::vector<results::Subject> subjects;
    /// Of a box that so many use, as they do a network, that its arrows are left out.
    std::vector<results::Subject> callers{};
  };
  struct Arrow {
    size_t from;
    size_t to;
    /// The caller does not wait.
    bool is_async = false;
  };

  /// Each workload and each device is in exactly one.
  std::vector<Box> boxes{};
  std::vector<Arrow> arrows{};
  /// The model has no components or named paths, so an arrow leads from a device to the one that is visited next.
  bool is_sequence = false;
};

Calls calls_in(const graph::Graph& graph);

}  // namespace headway::report
