#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/findings.hpp"
#include "runtime/report/html/plots.hpp"

namespace headway::report::html {
namespace {

constexpr size_t most_boxes = 32;
constexpr size_t boxes_in_a_row = 3;
constexpr double box_width = 104;
constexpr double box_height = 38;
constexpr double row_height = 62;

struct Box {
  results::Subject subject;
  size_t depth = 0;
  double x = 0;
  double y = 0;
};

struct Diagram {
  std::vector<Box> boxes;
  std::set<std::pair<size_t, size_t>> arrows;
  size_t rows = 0;
};

/// The nodes at which a request next meets a device.
std::vector<graph::NodeId> next_visits(const graph::Graph& graph, std::vector<graph::NodeId> open) {
  std::set<graph::NodeId> seen;
  std::vector<graph::NodeId> visits;
  for (size_t i = 0; i < open.size(); ++i) {
    if (!seen.insert(open[i]).second) continue;
    const graph::Node& node = graph.nodes[open[i]];
    const std::vector<graph::NodeId> next = successors(node);
    if (device_of(node)) {
      visits.push_back(open[i]);
    } else {
      open.insert(open.end(), next.begin(), next.end());
    }
  }
  return visits;
}

Diagram connect(const graph::Graph& graph) {
  Diagram diagram;
  std::vector<std::pair<size_t, std::vector<graph::NodeId>>> open;
  for (const graph::WorkloadId id : graph.workloads.ids()) {
    if (diagram.boxes.size() == most_boxes / 2) break;
    open.push_back({diagram.boxes.size(), {graph.workloads[id].entry}});
    diagram.boxes.push_back({{.workload = id}});
  }
  std::set<graph::NodeId> seen;
  for (size_t i = 0; i < open.size(); ++i) {
    const size_t from = open[i].first;
    for (const graph::NodeId visit : next_visits(graph, open[i].second)) {
      const results::Subject device{device_of(graph.nodes[visit])};
      const auto to =
          static_cast<size_t>(std::ranges::find(diagram.boxes, device, &Box::subject) - diagram.boxes.begin());
      if (to == most_boxes) continue;
      if (to == diagram.boxes.size()) diagram.boxes.push_back({device});
      if (from != to) diagram.arrows.emplace(from, to);
      if (seen.insert(visit).second) open.emplace_back(to, successors(graph.nodes[visit]));
    }
  }
  return diagram;
}

/// Each box goes below all that lead to it and were reached earlier.
void place(Diagram& diagram) {
  std::map<size_t, std::vector<Box*>> levels;
  for (const auto& [from, to] : diagram.arrows) {
    if (from < to) diagram.boxes[to].depth = std::max(diagram.boxes[to].depth, diagram.boxes[from].depth + 1);
  }
  for (Box& box : diagram.boxes) levels[box.depth].push_back(&box);
  for (const auto& [depth, level] : levels) {
    for (size_t first = 0; first < level.size(); first += boxes_in_a_row, ++diagram.rows) {
      const size_t count = std::min(boxes_in_a_row, level.size() - first);
      for (size_t i = 0; i < count; ++i) {
        level[first + i]->x =
            (figure_width / 2.0) + ((static_cast<double>(i) - (static_cast<double>(count - 1) / 2)) * (box_width + 16));
        level[first + i]->y = 4 + (row_height * static_cast<double>(diagram.rows));
      }
    }
  }
}

/// Straight down to the next row; otherwise round the side, on the right going down and on the left going up.
std::string draw_arrow(const Box& from, const Box& to) {
  if (std::abs(to.y - from.y - row_height) < 1)
    return fmt::format(R"(<path class="arrow" d="M{} {}L{} {}"/>)", std::lerp(from.x, to.x, 0.2), from.y + box_height,
                       std::lerp(from.x, to.x, 0.8), to.y - 1);
  const double side = to.y > from.y ? 1 : -1;
  const double out = (side > 0 ? std::max(from.x, to.x) : std::min(from.x, to.x)) +
                     (side * ((box_width / 2) + std::min(60.0, 14 + (std::abs(to.y - from.y) / 5))));
  return fmt::format(R"(<path class="arrow" d="M{0} {1}C{2} {1} {2} {4} {3} {4}"/>)", from.x + (side * box_width / 2),
                     from.y + (box_height / 2) + 5, out, to.x + (side * (1 + (box_width / 2))),
                     to.y + (box_height / 2) - 5);
}

std::string draw_box(const Box& box, const results::Run& run) {
  using results::Quantity;
  std::string name = abbreviated(name_of(box.subject, *run.graph), 12);
  std::string detail;
  std::string_view shade = "plain";
  if (box.subject.device && run.graph->devices[*box.subject.device].is_group)
    name += fmt::format(" ×{}", run.graph->devices[*box.subject.device].members);
  if (const auto busy = best_estimate(run, {box.subject, Quantity::Utilization})) {
    detail = format_percent(busy->value, 2) + " busy";
    shade = busy->value >= 0.85 ? "hot" : (busy->value >= 0.6 ? "warm" : "cool");
  } else if (const auto hits = best_estimate(run, {box.subject, Quantity::HitRatio})) {
    detail = format_percent(hits->value, 2) + " hits";
  } else if (const auto rate = best_estimate(run, {box.subject, Quantity::Throughput})) {
    detail = format_metric(rate->value, {dimensions::rate});
  }
  return fmt::format(
      R"(<rect class="{0}" x="{1}" y="{2}" width="{3}" height="{4}" rx="{5}"/><text class="mid name" x="{6}" y="{7}">{8}</text><text class="mid" x="{6}" y="{9}">{10}</text>)",
      shade, box.x - (box_width / 2), box.y, box_width, box_height, box.subject.device ? 4 : 19, box.x, box.y + 16,
      escaped(name), box.y + 31, escaped(detail));
}

}  // namespace

std::string draw_topology(const results::Run& run) {
  Diagram diagram = connect(*run.graph);
  place(diagram);
  std::string svg =
      R"(<marker id="tip" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>)";
  for (const auto& [from, to] : diagram.arrows) svg += draw_arrow(diagram.boxes[from], diagram.boxes[to]);
  for (const Box& box : diagram.boxes) svg += draw_box(box, run);
  std::string legend =
      R"(<span><i class="cool"></i>under 60%</span><span><i class="warm"></i>60% to 85%</span><span><i class="hot"></i>85% and more</span>)";
  if (run.has_answer()) legend += R"(<span class="soft">rounded from the tables below</span>)";
  if (diagram.boxes.size() == most_boxes)
    legend += R"(<span class="soft">only the start of the routes is shown</span>)";
  return figure("Topology, by utilization", static_cast<int>(row_height * static_cast<double>(diagram.rows)) - 16, svg,
                legend);
}

}  // namespace headway::report::html
