#pragma once

#include "compiler/lower/context.hpp"

namespace headway::lower {

/// Adds the nodes of a workload's route and gives the first. The devices and the workload's source must be in the
/// graph already. Throws Abandon.
graph::NodeId lower_route(Context& context, graph::WorkloadId workload);

}  // namespace headway::lower
