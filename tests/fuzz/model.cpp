// Any text must give a graph or diagnostics, and any small graph an analytic answer or a reason.
#include "compiler/study/compile.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/graph_text.hpp"
#include "runtime/solvers/outlook/outlook.hpp"
#include "tests/fuzz/memory_file.hpp"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* bytes, size_t size) {
  using namespace headway;
  // A model may name any file, and this one must read none but its own.
  const std::string_view text(reinterpret_cast<const char*>(bytes), size);
  for (size_t at = text.find('"'); at != std::string_view::npos; at = text.find('"', at + 1)) {
    const std::string_view quoted = text.substr(at + 1, text.find_first_of("\"\n", at + 1) - at - 1);
    if (quoted.starts_with('/') || quoted.find("..") != std::string_view::npos ||
        quoted.find('\0') != std::string_view::npos || quoted.find_first_of("0123456789") == 0 ||
        quoted.starts_with("./"))
      return -1;
  }
  study::Workspace workspace;
  const std::optional<FileId> file = load_model(workspace, fuzz::as_file({bytes, size}));
  const auto variant = file ? study::Model(workspace, *file).compile({}, workspace.diagnostics) : std::nullopt;
  render(workspace.diagnostics, workspace.sources, Colour::Off);
  if (!variant) return 0;
  const graph::Graph& graph = *variant->graph;
  report::graph_as_text(graph);
  const bool is_small =
      graph.nodes.size() < 50 && count_users(graph) < 50 &&
      std::ranges::all_of(graph.devices, [](const graph::Device& device) { return count_queues(device) < 20; });
  try {
    if (is_small && !graph.workloads.empty()) solvers::outlook_of(graph);
  } catch (const graph::ValueError&) {
    return 0;
  } catch (const ModelError&) {
    return 0;
  }
  return 0;
}
