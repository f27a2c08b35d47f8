#include "runtime/report/graph_dot.hpp"

#include <fmt/core.h>

#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/graph_text.hpp"

namespace headway::report {
namespace {

/// Graphviz reads backslashes and HTML entities in labels.
std::string dot_string(std::string_view text) {
  std::string result = "\"";
  for (const char letter : printable(abbreviated(text, 100))) {
    if (letter == '"' || letter == '\\') result += '\\';
    result += letter == '&' ? std::string("&amp;") : std::string(1, letter);
  }
  return result + "\"";
}

std::string_view shape_of(const graph::Node& node) {
  if (std::holds_alternative<graph::Visit>(node.step)) return "box";
  return successors(node).size() > 1 ? "diamond" : "plaintext";
}

}  // namespace

std::string graph_as_dot(const graph::Graph& graph) {
  std::string text = "digraph model {\n  node [fontname=\"sans-serif\"];\n  edge [fontname=\"sans-serif\"];\n";
  for (const graph::WorkloadId id : graph.workloads.ids()) {
    const graph::Workload& workload = graph.workloads[id];
    text += fmt::format("  w{0} [shape=ellipse, label={1}];\n  w{0} -> n{2};\n", id.index,
                        dot_string(describe_source(graph, workload)), workload.entry.index);
  }
  for (const graph::NodeId id : graph.nodes.ids()) {
    const graph::Node& node = graph.nodes[id];
    text +=
        fmt::format("  n{} [shape={}, label={}];\n", id.index, shape_of(node), dot_string(describe_node(graph, node)));
    const std::vector<std::string> labels = describe_exits(node);
    const std::vector<graph::NodeId> next = successors(node);
    for (size_t i = 0; i < next.size(); ++i)
      text += fmt::format("  n{} -> n{} [label={}];\n", id.index, next[i].index, dot_string(labels[i]));
  }
  return text + "}\n";
}

}  // namespace headway::report
