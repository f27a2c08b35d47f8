#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/cells.hpp"
#include "runtime/report/comparisons.hpp"
#include "runtime/report/html/plots.hpp"
#include "runtime/report/parameters.hpp"
#include "runtime/report/storage.hpp"

namespace headway::report::html {
namespace {

using results::MetricKey;
using results::Quantity;
using results::Run;
using results::Statistic;

/// Metrics that share a chart.
using Group = std::vector<MetricKey>;

std::vector<Group> groups_of(const results::Study& study, std::span<const Run> runs) {
  const auto answered = std::ranges::find_if(runs, &Run::has_answer);
  if (answered == runs.end()) return {};
  const graph::Graph& graph = *answered->graph;
  std::vector<Group> groups(4);
  for (const graph::WorkloadId id : reported_workloads(graph)) {
    groups[0].push_back({{.workload = id}, Quantity::Response, Statistic::Mean});
    groups[1].push_back({{.workload = id}, Quantity::Response, Statistic::P99});
    if (std::holds_alternative<graph::Users>(graph.workloads[id].source))
      groups[2].push_back({{.workload = id}, Quantity::Throughput});
    groups[3].push_back({{.workload = id}, Quantity::Failed});
  }
  Group& loads = groups.emplace_back();
  for (const graph::DeviceId id : busiest_devices(runs, most_devices)) loads.push_back({{id}, Quantity::Utilization});
  for (const graph::DeviceId id : graph.devices.ids()) {
    std::map<Quantity, Group> own;
    for (const MetricKey& key : headline_metrics(*answered, id)) {
      if (key.statistic == Statistic::ClosedForm)
        own[key.quantity].push_back({{id}, Quantity::Response, Statistic::Mean});
      if (!key.subject.part && key.quantity != Quantity::SectorIdle) own[key.quantity].push_back(key);
    }
    for (auto& [quantity, group] : own) groups.push_back(std::move(group));
  }
  std::erase_if(groups, [&](const Group& group) {
    return std::ranges::none_of(group, [&](const MetricKey& key) { return varies(runs, key); });
  });
  // What the questions are about comes first.
  for (const MetricKey& key : study.watched) {
    const auto group =
        std::ranges::find_if(groups, [&](const Group& each) { return std::ranges::count(each, key) > 0; });
    if (group == groups.end()) {
      groups.insert(groups.begin(), {key});
    } else {
      std::rotate(groups.begin(), group, std::next(group));
    }
  }
  return groups;
}

/// The parameter with the most values runs along x; a number with three or more goes before any word. Each combination
/// of the others gets its own curve.
class SweepPlotter {
 public:
  SweepPlotter(const results::Sweep& sweep, std::span<const Run> runs) {
    Order labels;
    bool numeric = false;
    for (const std::string& name : sweep.parameters) {
      Order values;
      for (const Run& run : runs) values.try_emplace(format_value(parameter(run, name)), values.size());
      const bool is_number =
          std::ranges::all_of(runs, [&](const Run& run) { return parameter(run, name).value.has_value(); });
      if (std::pair(is_number && values.size() > 2, values.size()) >
          std::pair(numeric && labels.size() > 2, labels.size()))
        std::tie(labels, x_.title, numeric) = std::tuple(values, name, is_number);
    }
    x_.dimension = parameter(runs.front(), x_.title).dimension;
    x_.is_share = is_share(parameter(runs.front(), x_.title));
    if (!numeric) {
      x_.places = Places::Cases;
      x_.ticks.resize(labels.size());
      for (const auto& [label, place] : labels) x_.ticks[place] = {static_cast<double>(place), abbreviated(label, 12)};
    }
    Order names;
    for (const Run& run : runs) {
      std::string others;
      for (const std::string& name : sweep.parameters) {
        if (name != x_.title)
          others += fmt::format("{}{} = {}", others.empty() ? "" : ", ", name, format_value(parameter(run, name)));
      }
      const auto [curve, is_new] = names.try_emplace(others, names.size());
      if (is_new) curves_.push_back({others, {}});
      const graph::Parameter own = parameter(run, x_.title);
      const auto place = static_cast<double>(labels.at(format_value(own)));
      curves_[curve->second].runs[numeric ? own.value.value_or(0) : place] = &run;
    }
  }

  Chart chart_of(const Group& group) const {
    const graph::Graph& graph = *curves_.front().runs.begin()->second->graph;
    const bool one_metric = group.size() == 1;
    std::string title = name_of(group.front(), graph);
    if (!one_metric)
      title = group.front().subject == group.back().subject
                  ? name_of(MetricKey{group.front().subject, group.front().quantity}, graph)
                  : title.substr(name_of(group.front().subject, graph).size() + 1);
    Chart chart{title + " against " + x_.title, x_, axis_for(group.front())};
    for (const MetricKey& key : group) {
      if (has_same_objectives(key)) add_objectives(*curves_.front().runs.begin()->second, key, chart);
      for (const Curve& curve : curves_)
        add_series(chart, curve, key,
                   one_metric ? curve.name : name_of(key, graph) + (curve.name.empty() ? "" : ", ") + curve.name);
    }
    std::ranges::sort(chart.unstable);
    chart.unstable.erase(std::unique(chart.unstable.begin(), chart.unstable.end()), chart.unstable.end());
    return chart;
  }

  bool has_colours_for(const Group& group) const {
    return curves_.size() == 1 || curves_.size() * group.size() <= colours;
  }

 private:
  /// Texts, each with its place in the order in which they first came.
  using Order = std::map<std::string, size_t>;

  struct Curve {
    std::string name;
    std::map<double, const Run*> runs;
  };

  static graph::Parameter parameter(const Run& run, const std::string& name) {
    return parameter_or_blank(*run.graph, name);
  }

  /// A limit that follows a swept parameter is no level line.
  bool has_same_objectives(const MetricKey& key) const {
    const auto objectives = [&](const Run* run) {
      Chart chart;
      add_objectives(*run, key, chart);
      return chart.objectives;
    };
    const std::vector<Mark> first = objectives(curves_.front().runs.begin()->second);
    return std::ranges::all_of(curves_, [&](const Curve& curve) {
      return std::ranges::all_of(curve.runs, [&](const auto& at) { return objectives(at.second) == first; });
    });
  }

  static void add_series(Chart& chart, const Curve& curve, const MetricKey& key, const std::string& name) {
    Series theory{name, chart.series.size() / 2, Style::Line};
    Series measured{name, theory.colour, Style::Dots};
    for (const auto& [x, run] : curve.runs) {
      auto solved = run->analytic ? comparable_estimate(*run->analytic, key) : std::nullopt;
      if (run->analytic && std::ranges::count(run->analytic->infinite, key) > 0) solved = {HUGE_VAL, true};
      theory.points.push_back({x, solved ? std::optional(solved->value) : std::nullopt});
      if (solved && !solved->exact) theory.style = Style::Dashes;
      const auto simulated = run->simulated ? comparable_estimate(*run->simulated, key) : std::nullopt;
      measured.points.push_back(simulated ? Point{x, simulated->value, simulated->interval} : Point{x, std::nullopt});
      if (!run->has_answer() && run->failure().status != results::Status::Unsupported) chart.unstable.push_back(x);
    }
    measured.is_guided = chart.x.places == Places::Numbers &&
                         std::ranges::none_of(theory.points, [](const Point& point) { return point.y.has_value(); });
    chart.series.insert(chart.series.end(), {theory, measured});
  }

  Axis x_;
  std::vector<Curve> curves_;
};

}  // namespace

Chart chart_of(const results::Study& study, const results::Sweep& sweep, const MetricKey& key) {
  return SweepPlotter(sweep, runs_of(study, sweep)).chart_of({key});
}

Figures draw_sweep(const results::Study& study, const results::Sweep& sweep) {
  const SweepPlotter plotter(sweep, runs_of(study, sweep));
  Figures figures;
  for (const Group& group : groups_of(study, runs_of(study, sweep))) {
    if (plotter.has_colours_for(group)) {
      draw(plotter.chart_of(group), figures);
    } else {
      for (const MetricKey& key : group) draw(plotter.chart_of({key}), figures);
    }
  }
  return figures;
}

}  // namespace headway::report::html
