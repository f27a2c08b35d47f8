#pragma once

#include <string>

#include "runtime/graph/graph.hpp"

namespace headway::report {

/// The whole graph, in seconds and bytes, for someone who wants to see what a model became.
std::string graph_as_text(const graph::Graph& graph);

/// The routes, for Graphviz.
std::string graph_as_dot(const graph::Graph& graph);

}  // namespace headway::report
