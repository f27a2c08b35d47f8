// Questions about a directed graph on the vertices 0 to n - 1. Nothing here recurses, so size is no danger.
#pragma once

#include <cstdint>
#include <vector>

namespace headway {

/// The successors of each vertex.
using Digraph = std::vector<std::vector<uint32_t>>;

Digraph reversed(const Digraph& graph);
/// Which vertices can be reached from any of the starts, these included.
std::vector<bool> reachable(const Digraph& graph, const std::vector<uint32_t>& starts);
/// The strongly connected components, each before all that it leads to.
std::vector<std::vector<uint32_t>> strong_components(const Digraph& graph);
bool is_cycle(const Digraph& graph, const std::vector<uint32_t>& component);

}  // namespace headway
