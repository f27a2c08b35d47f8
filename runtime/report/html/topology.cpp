#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/calls.hpp"
#include "runtime/report/findings.hpp"
#include "runtime/report/graphviz/layout.hpp"
#include "runtime/report/html/plots.hpp"
#include "runtime/report/outline.hpp"
#include "runtime/report/subject_tables.hpp"

namespace headway::report::html {
namespace {

using graphviz::Vector;
using results::Quantity;
using results::Subject;

constexpr double page_width = 1120;
/// The text is monospaced, so that its width is known without the reader's fonts.
constexpr double column_width = 7.4;
constexpr double line_height = 18;
constexpr double padding = 6;
/// From this share of some workload's tail on, a box is outlined.
constexpr double heavy_share = 0.15;

struct BoxLine {
  std::string name;
  std::string value{};
  std::string_view shade = "plain";
  std::string_view style{};
  /// Shown on hover.
  std::string details{};
};

struct Card {
  std::vector<BoxLine> lines{};
  bool is_round = false;
  bool is_heavy = false;

  Vector size() const {
    size_t columns = 0;
    for (const BoxLine& line : lines)
      columns = std::max(columns, display_width(line.name) + (line.value.empty() ? 0 : 1 + display_width(line.value)));
    return {(column_width * static_cast<double>(columns)) + (2 * padding),
            line_height * static_cast<double>(lines.size())};
  }
};

/// The one figure that says most about it.
BoxLine line_of(const results::Run& run, const Subject& subject, bool is_first) {
  const graph::Graph& graph = *run.graph;
  BoxLine line{name_of(subject, graph)};
  if (subject.device) {
    const graph::Device& device = graph.devices[*subject.device];
    if (device.owner && !is_first) line.name = "· " + line.name.substr(line.name.rfind('.') + 1);
    line.name = abbreviated(line.name, 28) + times_members(graph, *subject.device);
  }
  const bool is_limited = subject.device && !facts_of(graph.devices[*subject.device]).is_unlimited;
  if (const auto busy = is_limited ? load_of(run, subject) : std::nullopt) {
    line.value = format_percent(*busy, 2);
    line.shade = *busy >= 0.85 ? "hot" : (*busy >= 0.6 ? "warm" : "cool");
  } else if (const auto hits = best_estimate(run, {subject, Quantity::HitRatio})) {
    line.value = format_percent(hits->value, 2) + " hits";
  } else if (const auto time = best_estimate(run, {subject, Quantity::Response, results::Statistic::Mean})) {
    line.value = format_quantity(time->value, dimensions::time, 2);
  }
  line.style = is_first ? "name" : "";
  line.details = describe_briefly(run, subject);
  return line;
}

Card card_of(const results::Run& run, const Calls::Box& box) {
  const graph::Graph& graph = *run.graph;
  const Subject& head = box.subjects.front();
  Card card{.is_round = !head.device};
  for (const Subject& subject : box.subjects) card.lines.push_back(line_of(run, subject, subject == head));
  for (const auto& [quantity, verb] : {std::pair(Quantity::Failed, "fail"), {Quantity::Fallbacks, "fall back"}}) {
    if (const double share = best_value(run, {head, quantity}); share >= 0.01 && (head.device || share < 1))
      card.lines.push_back({.name = fmt::format("{} {}", format_percent(share, 2), verb), .style = "bad"});
  }
  for (const graph::WorkloadId workload : reported_workloads(graph)) {
    double tail = 0;
    for (const Subject& subject : box.subjects) {
      if (subject.device && !is_region(graph.devices[*subject.device]))
        tail += best_value(run, {{subject.device, std::nullopt, workload}, Quantity::TailShare});
    }
    if (tail < heavy_share) continue;
    const std::string whose = graph.workloads.size() > 1 ? abbreviated(graph.workloads[workload].name, 20) + ": " : "";
    card.lines.push_back({.name = whose + format_percent(tail, 2) + " of the tail", .style = "bad"});
    card.is_heavy = true;
  }
  if (!box.callers.empty()) {
    std::vector<std::string> names;
    for (const Subject& caller : box.callers) names.push_back(name_of(caller, graph));
    card.lines.push_back(
        {.name = fmt::format("shared by {}", names.size()), .style = "soft", .details = join_words(names, "and")});
  }
  return card;
}

std::string draw_card(const Card& card, size_t number, Vector corner) {
  const Vector size = card.size();
  std::string svg;
  double y = 0;
  for (const BoxLine& line : card.lines) {
    svg += fmt::format(
        R"(<g>{}<rect class="{}" y="{}" width="{:.0f}" height="{}"/><text class="{}" x="{}" y="{}">{}</text>)"
        R"(<text class="end" x="{:.0f}" y="{}">{}</text></g>)",
        line.details.empty() ? "" : "<title>" + escaped_lines(line.details) + "</title>", line.shade, y, size.x,
        line_height, line.style, padding, y + 13, escaped(line.name), size.x - padding, y + 13, escaped(line.value));
    y += line_height;
  }
  return fmt::format(
      R"svg(<g class="box" id="b{}" transform="translate({:.0f} {:.0f})">{}<rect class="frame{}" width="{:.0f}" height="{}" rx="{}"/></g>)svg"
      "\n",
      number, corner.x, corner.y, svg, card.is_heavy ? " heavy" : "", size.x, size.y, card.is_round ? 9 : 2);
}

std::string draw_arrow(const Calls::Arrow& arrow, const std::vector<Vector>& curve) {
  std::string path;
  for (size_t i = 0; i < curve.size(); ++i)
    path += fmt::format("{}{:.0f} {:.0f}", i == 0 ? "M" : (i == 1 ? "C" : " "), curve[i].x, curve[i].y);
  return fmt::format(R"(<path class="arrow{} b{} b{}" d="{}"/>)", arrow.is_async ? " dashes" : "", arrow.from, arrow.to,
                     path);
}

/// Downwards if that fits the page, or else whichever way is narrower.
std::optional<graphviz::Layout> lay_out_cards(const std::vector<Card>& cards, const Calls& calls) {
  std::vector<Vector> sizes;
  std::vector<std::pair<size_t, size_t>> ends;
  for (const Card& card : cards) sizes.push_back(card.size());
  for (const Calls::Arrow& arrow : calls.arrows) ends.emplace_back(arrow.from, arrow.to);
  std::optional<graphviz::Layout> down = lay_out(sizes, ends, graphviz::Direction::Down);
  if (!down || down->size.x <= page_width) return down;
  std::optional<graphviz::Layout> across = lay_out(sizes, ends, graphviz::Direction::Right);
  return across && across->size.x < down->size.x ? across : down;
}

/// In place of a picture.
std::string list_calls(const Calls& calls, const graph::Graph& graph) {
  std::vector<std::vector<std::string>> callees(calls.boxes.size());
  for (const Calls::Arrow& arrow : calls.arrows)
    callees[arrow.from].push_back(name_of(calls.boxes[arrow.to].subjects.front(), graph));
  std::vector<std::string> rows;
  for (size_t i = 0; i < calls.boxes.size(); ++i) {
    if (!callees[i].empty())
      rows.push_back(fmt::format("<tr><td>{}</td><td>{}</td></tr>\n",
                                 escaped(name_of(calls.boxes[i].subjects.front(), graph)),
                                 escaped(join_words(callees[i], "and"))));
  }
  return table_of("<tr><th>From</th><th>To</th></tr>", rows);
}

}  // namespace

std::string draw_topology(const results::Run& run) {
  // Beyond these nobody could read it, and the layout takes minutes.
  constexpr size_t most_boxes = 500;
  constexpr size_t most_arrows = 1000;
  const Calls calls = calls_in(*run.graph);
  const std::string_view title = calls.is_sequence ? "Where requests go" : "Who calls whom";
  if (calls.boxes.size() > most_boxes || calls.arrows.size() > most_arrows)
    return figure(title, list_calls(calls, *run.graph), remark("There are too many to draw."));
  std::vector<Card> cards;
  for (const Calls::Box& box : calls.boxes) cards.push_back(card_of(run, box));
  const std::optional<graphviz::Layout> layout = lay_out_cards(cards, calls);
  if (!layout)
    return figure(title, list_calls(calls, *run.graph),
                  remark("A picture needs Graphviz's library (libgvc6 in Debian), which could not be used."));
  std::string svg =
      R"(<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" markerUnits="userSpaceOnUse" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>)";
  std::string hovered;
  for (size_t i = 0; i < calls.arrows.size(); ++i) svg += draw_arrow(calls.arrows[i], layout->curves[i]);
  for (size_t i = 0; i < cards.size(); ++i) {
    svg += draw_card(cards[i], i, layout->corners[i]);
    hovered += fmt::format("{0}.calls:has(#b{1}:hover) .b{1}", i == 0 ? "" : ",", i);
  }
  std::string legend;
  if (run.has_answer())
    legend = swatch("cool", "under 60% busy") + swatch("warm", "60% to 85%") + swatch("hot", "85% and more") +
             remark("times are means; point at a line for its figures");
  if (std::ranges::any_of(calls.arrows, &Calls::Arrow::is_async)) legend += remark("dashes: not waited for");
  // It shrinks to fit while its text stays legible, and then scrolls.
  const Vector size{layout->size.x + 8, layout->size.y + 8};
  return figure(
      title,
      fmt::format(
          R"(<style>{0}{{stroke:var(--c0);stroke-width:2;stroke-opacity:1}}</style><div class="scroll">)"
          R"(<svg class="calls" viewBox="-4 -4 {1:.0f} {2:.0f}" style="max-width:{1:.0f}px;min-width:{3:.0f}px")"
          R"( role="img" aria-label="{4}">{5}</svg></div>)",
          hovered, size.x, size.y, 0.75 * size.x, title, svg),
      legend);
}

}  // namespace headway::report::html
