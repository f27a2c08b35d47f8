#pragma once

#include <string>

#include "runtime/graph/graph.hpp"

namespace headway::report {

/// The routes, for Graphviz.
std::string graph_as_dot(const graph::Graph& graph);

}  // namespace headway::report
