#pragma once

#include <string>

#include "runtime/graph/graph.hpp"

namespace headway::report {

/// The whole graph, in seconds and bytes, for someone who wants to see what a model became.
std::string graph_as_text(const graph::Graph& graph);

/// One line each, without the names of other nodes.
std::string describe_device(const graph::Device& device);
std::string describe_source(const graph::Graph& graph, const graph::Workload& workload);
std::string describe_node(const graph::Graph& graph, const graph::Node& node);
/// What leads to each of the node's successors; empty where there is only one.
std::vector<std::string> describe_exits(const graph::Node& node);

}  // namespace headway::report
