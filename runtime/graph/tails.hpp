#pragma once

#include "runtime/graph/graph.hpp"

namespace headway::graph {

/// A random value that is now and then so large that averages over a simulation have no finite variance.
struct HeavyTail {
  /// What it is the tail of: "the times at 'disk'".
  std::string place;
  /// The lowest power of the value whose mean is infinite.
  double index;
  /// It spoils rates, shares and percentiles too, and not only mean times and populations.
  bool spoils_all;
};

/// The one that spoils most. Where requests wait behind the value it must lack a fourth moment, and elsewhere a second.
/// A timeout that cancels cuts off the tails inside it.
std::optional<HeavyTail> heaviest_tail(const Graph& graph);

}  // namespace headway::graph
