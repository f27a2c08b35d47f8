#include "runtime/report/graphviz/layout.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <array>
#include <memory>
#include <mutex>
#include <span>

// It defines macros with common names, so it comes last, in a folder of its own.
#include <graphviz/gvc.h>

namespace headway::report::graphviz {
namespace {

constexpr double pixels_per_inch = 72;

/// Only the plugin that lays out is loaded. The others would bring in fonts and image formats.
struct Library {
  void* handle = dlopen(HEADWAY_DOT_PLUGIN, RTLD_NOW | RTLD_LOCAL);
  bool is_whole = handle != nullptr;

  template <class Symbol>
  Symbol* find(const char* name) {
    void* const address = is_whole ? dlsym(handle, name) : nullptr;
    is_whole = address != nullptr;
    return reinterpret_cast<Symbol*>(address);
  }

  decltype(&agmemread) read = find<decltype(agmemread)>("agmemread");
  decltype(&agclose) close = find<decltype(agclose)>("agclose");
  decltype(&agnode) node = find<decltype(agnode)>("agnode");
  decltype(&agedge) edge = find<decltype(agedge)>("agedge");
  decltype(&agseterr) report_from = find<decltype(agseterr)>("agseterr");
  decltype(&gvLayout) layout = find<decltype(gvLayout)>("gvLayout");
  decltype(&gvFreeLayout) free_layout = find<decltype(gvFreeLayout)>("gvFreeLayout");
  decltype(&gvContextPlugins) new_context = find<decltype(gvContextPlugins)>("gvContextPlugins");
  std::array<lt_symlist_t, 2> plugins{
      {{"gvplugin_dot_layout_LTX_library", find<void>("gvplugin_dot_layout_LTX_library")}, {nullptr, nullptr}}};
  GVC_t* context = is_whole ? new_context(plugins.data(), 0) : nullptr;
};

std::string as_dot(const std::vector<Vector>& boxes, const std::vector<std::pair<size_t, size_t>>& arrows,
                   Direction direction) {
  // The limits on iterations keep a large diagram to seconds.
  std::string text = fmt::format(
      "digraph {{ rankdir={} nodesep=0.2 ranksep={} nslimit=20 nslimit1=20 mclimit={}\n"
      "node [shape=box fixedsize=true label=\"\"] edge [arrowhead=none]\n",
      direction == Direction::Down ? "TB" : "LR", direction == Direction::Down ? 0.5 : (boxes.size() > 40 ? 1.4 : 0.8),
      arrows.size() > 300 ? 0.25 : 2);
  for (size_t i = 0; i < boxes.size(); ++i)
    text +=
        fmt::format("{} [width={:.3f} height={:.3f}]\n", i, boxes[i].x / pixels_per_inch, boxes[i].y / pixels_per_inch);
  for (const auto& [from, to] : arrows) text += fmt::format("{} -> {}\n", from, to);
  return text + "}";
}

}  // namespace

std::optional<Layout> lay_out(const std::vector<Vector>& boxes, const std::vector<std::pair<size_t, size_t>>& arrows,
                              Direction direction) {
  // Graphviz keeps its state in globals.
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  static const Library library;
  if (library.context == nullptr) return std::nullopt;
  library.report_from(AGMAX);
  const std::unique_ptr<Agraph_t, decltype(&agclose)> graph(library.read(as_dot(boxes, arrows, direction).c_str()),
                                                            library.close);
  if (!graph || library.layout(library.context, graph.get(), "dot") != 0) return std::nullopt;
  const boxf bounds = GD_bb(graph.get());
  const auto placed = [&](pointf point) { return Vector{point.x - bounds.LL.x, bounds.UR.y - point.y}; };
  const auto node = [&](size_t index) { return library.node(graph.get(), std::to_string(index).data(), 0); };
  Layout layout{{bounds.UR.x - bounds.LL.x, bounds.UR.y - bounds.LL.y}};
  for (size_t i = 0; i < boxes.size(); ++i) {
    const Vector middle = placed(ND_coord(node(i)));
    layout.corners.push_back({middle.x - (boxes[i].x / 2), middle.y - (boxes[i].y / 2)});
  }
  for (const auto& [from, to] : arrows) {
    std::vector<Vector>& curve = layout.curves.emplace_back();
    if (const splines* drawn = ED_spl(library.edge(graph.get(), node(from), node(to), nullptr, 0))) {
      for (const pointf point : std::span(drawn->list->list, static_cast<size_t>(drawn->list->size)))
        curve.push_back(placed(point));
    } else {
      const Vector start = placed(ND_coord(node(from)));
      const Vector end = placed(ND_coord(node(to)));
      curve = {start, start, end, end};
    }
  }
  library.free_layout(library.context, graph.get());
  return layout;
}

}  // namespace headway::report::graphviz
