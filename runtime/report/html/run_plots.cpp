#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/report/cells.hpp"
#include "runtime/report/findings.hpp"
#include "runtime/report/html/plots.hpp"
#include "runtime/results/failures.hpp"

namespace headway::report::html {
namespace {

using results::MetricKey;
using results::Quantity;
using results::Statistic;

void add_mark(Chart& chart, const Mark& mark) {
  const auto level = std::ranges::find(chart.objectives, mark.y, &Mark::y);
  if (level == chart.objectives.end()) {
    chart.objectives.push_back(mark);
  } else if (level->label.find(mark.label) == std::string::npos) {
    level->label += ", " + mark.label;
  }
}

double nines_of(double share) { return -std::log10(1 - share); }

/// The percentiles that one engine has, and the curve between them unless failures would make it look too good.
Series percentiles_of(const results::Answer& answer, const results::Subject& subject, Series series) {
  const MetricKey whole{subject, Quantity::Response};
  std::map<double, Point> points;
  for (const auto& [key, reported] : answer.metrics) {
    const std::optional<double> share = share_of(key.statistic);
    if (key.subject != subject || key.quantity != Quantity::Response || !share) continue;
    const results::Estimate time = comparable_estimate(answer, key).value_or(reported);
    points[*share] = {nines_of(*share), time.value, time.interval};
    if (series.style == Style::Line && !time.exact) series.style = Style::Dashes;
  }
  const bool has_curve = series.style == Style::Dots && answer.curves.contains(whole);
  if (has_curve && failures_behind(answer.metrics, whole).value < noticeable_failures) {
    for (const auto& [share, time] : answer.curves.at(whole).points) {
      const auto is_near = [x = nines_of(share)](const auto& other) { return std::abs(other.second.x - x) < 0.06; };
      if (nines_of(share) < 3 && std::ranges::none_of(points, is_near)) points[share] = {nines_of(share), time};
    }
  }
  for (const auto& [share, point] : points) series.points.push_back(point);
  return series;
}

/// A limit on a percentile, and one on the share that is within a time, are both a time.
void add_deadlines(const results::Run& run, const results::Subject& subject, Chart& chart) {
  const graph::Graph& graph = *run.graph;
  for (auto [key, limit, is_most] : run.objectives) {
    while (key.quantity == Quantity::Own && graph.exprs[graph.own_metrics[key.own.id].expr].op == graph::Op::Input)
      key = graph.own_metrics[key.own.id].inputs.front();
    if (key.subject != subject || key.quantity != Quantity::Response) continue;
    const std::string deadline = format_quantity(is_most ? limit : key.statistic.argument, dimensions::time);
    if (share_of(key.statistic) && is_most)
      add_mark(chart, {limit, fmt::format("{} ≤ {}", name_of(key.statistic), deadline)});
    if (key.statistic.kind == Statistic::Within && !is_most)
      add_mark(chart, {key.statistic.argument, fmt::format("{} within {}", format_percent(limit, 6), deadline)});
  }
}

void draw_curve(const results::Run& run, const MetricKey& key, Chart chart, Figures& figures) {
  const auto add = [&](const results::Answer& answer, bool simulated) {
    const auto curve = answer.curves.find(key);
    if (curve == answer.curves.end()) return;
    chart.x.dimension = curve->second.x_dimension;
    Series& series = chart.series.emplace_back(
        Series{"", 0, simulated ? Style::Dots : (curve->second.exact ? Style::Line : Style::Dashes)});
    for (const auto& [x, y] : curve->second.points) {
      if (key.quantity == Quantity::MissRatio || y >= 2e-4) series.points.push_back({x, y});
    }
  };
  if (run.analytic) add(*run.analytic, false);
  if (run.simulated) add(*run.simulated, true);
  chart.title = name_of(key.subject, *run.graph) + ": " + chart.title;
  draw(chart, figures);
}

}  // namespace

Axis axis_for(const MetricKey& key) {
  const results::Scale scale = scale_of(key);
  const bool is_within = key.statistic.kind == Statistic::Within;
  const std::string_view title = key.quantity == Quantity::Own ? "" : spec_of(key.quantity).name;
  return {std::string(is_within ? "share in time" : title), scale.dimension, scale.is_share};
}

void add_objectives(const results::Run& run, const MetricKey& key, Chart& chart) {
  for (const results::Objective& objective : run.objectives) {
    const Mark mark{objective.limit, fmt::format("{} {} {}", name_of(key, *run.graph), objective.is_most ? "≤" : "≥",
                                                 format_metric(objective.limit, scale_of(key)))};
    if (objective.key == key) add_mark(chart, mark);
  }
}

void draw_percentiles(const results::Study& study, const results::Subject& subject, Figures& figures) {
  const auto runs = std::span(study.runs).first(1 + study.scenarios);
  Chart chart{fmt::format("{}: response time percentiles", name_of(subject, *runs.front().graph)),
              {.title = "percentile",
               .ticks = {{0, ""}, {nines_of(0.5), "50"}, {1, "90"}, {2, "99"}, {3, "99.9"}},
               .places = Places::Nines},
              {"response time", dimensions::time}};
  for (size_t i = 0; i < runs.size(); ++i) {
    const results::Run& run = runs[i];
    const std::string name = runs.size() > 1 ? run.scenario : "";
    // Among scenarios, an approximation is drawn only for want of better.
    const results::Answer* best = best_answer(run, {subject, Quantity::Response, Statistic::P99});
    if (run.analytic && (runs.size() == 1 || best == &*run.analytic))
      chart.series.push_back(percentiles_of(*run.analytic, subject, {name, i, Style::Line}));
    if (run.simulated) chart.series.push_back(percentiles_of(*run.simulated, subject, {name, i, Style::Dots}));
    add_deadlines(run, subject, chart);
  }
  draw(chart, figures);
}

Figures draw_devices(const results::Run& run) {
  Figures figures;
  for (const graph::DeviceId id : run.graph->devices.ids()) {
    draw_curve(run, {{id}, Quantity::MissRatio}, {"miss ratio by capacity", {"capacity"}, {"miss ratio", {}, true}},
               figures);
    draw_curve(run, {{id}, Quantity::WorkingSet},
               {"working set", {"distinct entries", {}, false, false}, {"share of windows", {}, true, false}}, figures);
    draw_curve(run, {{id}, Quantity::SectorQueue},
               {"queue at a sector", {"requests", {}, false, false}, {"share of time", {}, true, false}}, figures);
  }
  return figures;
}

}  // namespace headway::report::html
