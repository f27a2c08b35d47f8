#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/report/comparisons.hpp"
#include "runtime/report/html/plots.hpp"

namespace headway::report::html {
namespace {

using results::MetricKey;
using results::Quantity;
using results::Statistic;

struct TimeLine {
  std::string name;
  const results::Run* run;
  MetricKey key;
};

/// The response times are those of the requests that succeed. The windows in which too few do are a second series.
void add_windows(const results::TimeSeries& series, const TimeLine& line, size_t colour, Chart& chart) {
  const auto& values = series.values.at(line.key);
  const auto failed = series.values.find({line.key.subject, Quantity::Failed});
  const std::optional<double> share = failed != series.values.end() ? share_of(line.key.statistic) : std::nullopt;
  Series reported{line.name, colour, Style::Windows};
  Series failing = reported;
  for (size_t i = 0; i < values.size(); ++i) {
    const double middle = (series.edges[i] + series.edges[i + 1]) / 2;
    reported.points.push_back(values[i] ? Point{middle, values[i]->value, values[i]->interval}
                                        : Point{middle, std::nullopt});
    if (share && failed->second[i] && failed->second[i]->value > 1 - *share)
      failing.points.push_back({middle, HUGE_VAL});
  }
  chart.series.insert(chart.series.end(), {reported, failing});
}

/// Adds nothing if all are 0 throughout.
void draw_over_time(const std::string& title, const std::vector<TimeLine>& lines, Figures& figures) {
  if (lines.empty()) return;
  Chart chart{title, {"simulated time", dimensions::time, false, false}, axis_for(lines.front().key)};
  chart.y.may_be_logarithmic = chart.y.dimension == dimensions::time;
  if (lines.front().key.quantity == Quantity::Response && chart.y.dimension == dimensions::time)
    chart.y.title = "response, if successful";
  for (size_t i = 0; i < lines.size(); ++i) {
    const std::optional<results::Simulated>& simulated = lines[i].run->simulated;
    if (!simulated || !simulated->series || !simulated->series->values.contains(lines[i].key)) continue;
    add_windows(*simulated->series, lines[i], i, chart);
    add_objectives(*lines[i].run, lines[i].key, chart);
  }
  const auto is_flat = [](const Series& series) {
    return std::ranges::all_of(series.points, [](const Point& point) { return point.y.value_or(0) == 0; });
  };
  if (!std::ranges::all_of(chart.series, is_flat)) draw(chart, figures);
}

/// One metric of some subjects.
struct TimeFigure {
  std::string title;
  std::vector<results::Subject> subjects;
  MetricKey key;

  MetricKey key_of(const results::Subject& subject) const { return {subject, key.quantity, key.statistic, key.own}; }
  bool shows(const MetricKey& other) const {
    return std::ranges::any_of(subjects, [&](const results::Subject& subject) { return key_of(subject) == other; });
  }
};

/// One run's subjects share a figure. With scenarios, each subject has its own, which they share.
void draw_metric(std::span<const results::Run> runs, const TimeFigure& what, Figures& figures) {
  std::vector<TimeLine> lines;
  for (const results::Subject& subject : what.subjects) {
    const std::string name = what.title.empty() ? "" : name_of(subject, *runs.front().graph);
    const MetricKey key = what.key_of(subject);
    for (const results::Run& run : runs) lines.push_back({runs.size() > 1 ? run.scenario : name, &run, key});
    if (runs.size() > 1 || what.title.empty())
      draw_over_time(what.title.empty() ? name_of(key, *runs.front().graph) : what.title + ": " + name,
                     std::exchange(lines, {}), figures);
  }
  draw_over_time(what.title, lines, figures);
}

}  // namespace

Figures draw_time_series(const results::Study& study) {
  const auto runs = std::span(study.runs).first(1 + study.scenarios);
  std::vector<results::Subject> workloads;
  std::vector<results::Subject> devices;
  for (const graph::WorkloadId id : reported_workloads(*runs.front().graph)) workloads.push_back({.workload = id});
  for (const graph::DeviceId id : busiest_devices(runs, runs.size() > 1 ? 3 : most_devices)) devices.push_back({id});
  std::vector<TimeFigure> wanted{{"Response time, p99", workloads, {{}, Quantity::Response, Statistic::P99}},
                                 {"Throughput", workloads, {{}, Quantity::Throughput}},
                                 {"Failed requests", workloads, {{}, Quantity::Failed}},
                                 {"Retries for each request", workloads, {{}, Quantity::Retries}},
                                 {"Fallbacks for each request", workloads, {{}, Quantity::Fallbacks}},
                                 {"Requests in flight", workloads, {{}, Quantity::Population}},
                                 {"Utilization", devices, {{}, Quantity::Utilization}},
                                 {"Requests present", devices, {{}, Quantity::Population}}};
  // What the questions are about comes first, under its own name.
  for (const MetricKey& key : study.watched) {
    if (std::ranges::none_of(wanted, [&](const TimeFigure& each) { return each.shows(key); }))
      wanted.insert(wanted.begin(), {"", {key.subject}, key});
  }
  Figures figures;
  for (const TimeFigure& each : wanted) draw_metric(runs, each, figures);
  return figures;
}

}  // namespace headway::report::html
