#pragma once

#include "compiler/syntax/diagnostics.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::lower {

/// Reports loops in which no time passes, and open workloads whose requests could never leave.
void verify_routes(const graph::Graph& graph, Diagnostics& diagnostics);

}  // namespace headway::lower
