#pragma once

#include "runtime/graph/graph.hpp"

namespace headway::graph {

/// A device, if there is one, whose times have so heavy a tail that a simulated mean has no finite variance. Where
/// requests wait behind each other, that takes a service time without a fourth moment; elsewhere, without a second.
std::optional<DeviceId> device_with_heavy_tail(const Graph& graph);

}  // namespace headway::graph
