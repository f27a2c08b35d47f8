#include "runtime/base/digraph.hpp"

#include <algorithm>
#include <utility>

namespace headway {
namespace {

/// Appends the vertices not seen before in the order in which a depth-first search leaves them.
void search(const Digraph& graph, uint32_t start, std::vector<bool>& seen, std::vector<uint32_t>& left) {
  if (seen[start]) return;
  seen[start] = true;
  std::vector<std::pair<uint32_t, size_t>> stack{{start, 0}};
  while (!stack.empty()) {
    auto& [vertex, edge] = stack.back();
    if (edge == graph[vertex].size()) {
      left.push_back(vertex);
      stack.pop_back();
    } else if (const uint32_t next = graph[vertex][edge++]; !seen[next]) {
      seen[next] = true;
      stack.emplace_back(next, 0);
    }
  }
}

}  // namespace

Digraph reversed(const Digraph& graph) {
  Digraph result(graph.size());
  for (uint32_t from = 0; from < graph.size(); ++from) {
    for (const uint32_t to : graph[from]) result[to].push_back(from);
  }
  return result;
}

std::vector<bool> reachable(const Digraph& graph, const std::vector<uint32_t>& starts) {
  std::vector<bool> seen(graph.size());
  std::vector<uint32_t> left;
  for (const uint32_t start : starts) search(graph, start, seen, left);
  return seen;
}

// Kosaraju's two searches.
std::vector<std::vector<uint32_t>> strong_components(const Digraph& graph) {
  std::vector<bool> seen(graph.size());
  std::vector<uint32_t> order;
  for (uint32_t vertex = 0; vertex < graph.size(); ++vertex) search(graph, vertex, seen, order);
  std::ranges::reverse(order);
  const Digraph backward = reversed(graph);
  seen.assign(graph.size(), false);
  std::vector<std::vector<uint32_t>> components;
  for (const uint32_t vertex : order) {
    if (!seen[vertex]) search(backward, vertex, seen, components.emplace_back());
  }
  return components;
}

bool is_cycle(const Digraph& graph, const std::vector<uint32_t>& component) {
  return component.size() > 1 || std::ranges::count(graph[component.front()], component.front()) > 0;
}

}  // namespace headway
