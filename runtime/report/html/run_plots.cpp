#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/report/html/plots.hpp"

namespace headway::report::html {
namespace {

using results::MetricKey;
using results::Quantity;
using results::Statistic;

constexpr size_t most_subjects = 6;

struct Share {
  std::string name;
  double total;
  double waiting;
};

/// Branches and holds overlap, and failed requests spend time too, so then the devices' times are no parts of a whole.
bool adds_up(const graph::Graph& graph) {
  const graph::Services services = services_in(graph);
  return !services.any() && !services.failures;
}

/// By Little's law, and all from one engine so that the parts add up.
std::vector<Share> shares_of_response(const results::Answer& answer, const graph::Graph& graph, graph::WorkloadId id) {
  const auto value = [&](const MetricKey& key) {
    return find(answer.metrics, key).value_or(results::Estimate()).value;
  };
  const double rate =
      value({{.workload = id}, Quantity::Throughput}) / (1 - value({{.workload = id}, Quantity::Failed}));
  const double whole = value({{.workload = id}, Quantity::Response, Statistic::Mean});
  std::vector<Share> shares;
  if (!(rate > 0) || whole <= 0 || !std::isfinite(whole)) return shares;
  for (const graph::DeviceId device : graph.devices.ids()) {
    const results::Subject subject{device, std::nullopt, id};
    const double visits = value({subject, Quantity::Throughput}) / rate;
    const double total = visits * value({subject, Quantity::Response, Statistic::Mean});
    if (total > 0)
      shares.push_back({graph.devices[device].name, total, visits * value({subject, Quantity::Wait, Statistic::Mean})});
  }
  std::ranges::sort(shares, std::greater(), &Share::total);
  const bool has_more = shares.size() > 8;
  if (has_more) shares.resize(8);
  double rest = whole;
  for (const Share& share : shares) rest -= share.total;
  if (rest > 0.005 * whole && adds_up(graph)) shares.push_back({has_more ? "(the rest)" : "(pauses)", rest, 0});
  return shares;
}

std::string draw_shares(const results::Run& run, graph::WorkloadId id) {
  const bool simulated = run.simulated && run.simulated->status == results::Status::Ok;
  const std::vector<Share> shares = shares_of_response(
      simulated ? results::Answer(*run.simulated) : results::Answer(run.analytic.value_or(results::Analytic())),
      *run.graph, id);
  if (shares.empty()) return "";
  constexpr double start = 104;
  const double scale =
      (figure_width - start - 70) / std::max(std::ranges::max(shares, {}, &Share::total).total, 1e-300);
  std::string svg;
  int y = 4;
  for (const Share& share : shares) {
    const double served = scale * std::max(0.0, share.total - share.waiting);
    svg += fmt::format(
        R"(<text class="end" x="{0}" y="{1}">{2}</text><rect class="bar c0" x="{3}" y="{4}" width="{5:.1f}" height="18"/>)"
        R"(<rect class="bar c1" x="{6:.1f}" y="{4}" width="{7:.1f}" height="18"/><text x="{8:.1f}" y="{1}">{9}</text>)",
        start - 6, y + 14, escaped(abbreviated(share.name, 13)), start, y, served, start + served,
        scale * share.waiting, start + (scale * share.total) + 6, format_quantity(share.total, dimensions::time));
    y += 26;
  }
  return figure(
      fmt::format("{}: {}", run.graph->workloads[id].name,
                  adds_up(*run.graph) ? "where the mean response time goes" : "time at each device, for each request"),
      y, svg,
      fmt::format(
          R"(<span><i class="c0"></i>in service</span><span><i class="c1"></i>waiting</span><span class="soft">{}</span>)",
          simulated ? "simulated" : "analytic"));
}

std::string draw_percentiles(const results::Run& run, graph::WorkloadId id) {
  const auto nines = [](double share) { return -std::log10(1 - share); };
  Chart chart{fmt::format("{}: response time percentiles", run.graph->workloads[id].name),
              {.title = "percentile", .ticks = {{0, ""}, {nines(0.5), "50"}, {1, "90"}, {2, "99"}, {3, "99.9"}}},
              {"response time", dimensions::time}};
  Series theory{"", 0, Style::Line};
  Series measured{"", 0, Style::Dots};
  for (const auto& [statistic, share] : results::percentiles) {
    const MetricKey key{{.workload = id}, Quantity::Response, statistic};
    if (const auto time = run.analytic ? find(run.analytic->metrics, key) : std::nullopt) {
      theory.points.push_back({nines(share), time->value});
      if (!time->exact) theory.style = Style::Dashes;
    }
    if (const auto time = run.simulated ? find(run.simulated->metrics, key) : std::nullopt)
      measured.points.push_back({nines(share), time->value, time->interval});
  }
  const MetricKey whole{{.workload = id}, Quantity::Response};
  if (run.simulated && run.simulated->curves.contains(whole)) {
    for (const auto& [share, time] : run.simulated->curves.at(whole).points) {
      if (nines(share) < 2.99) measured.points.push_back({nines(share), time});
    }
  }
  chart.series = {theory, measured};
  return draw(chart);
}

std::string draw_curve(const results::Run& run, const MetricKey& key, Chart chart) {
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
  return draw(chart);
}

}  // namespace

std::string draw_workloads(const results::Run& run) {
  std::string figures;
  for (const graph::WorkloadId id : run.graph->workloads.ids()) {
    if (id.index < most_subjects) figures += draw_shares(run, id) + draw_percentiles(run, id);
  }
  return figures;
}

std::string draw_devices(const results::Run& run) {
  std::string figures;
  size_t count = 0;
  for (const graph::DeviceId id : run.graph->devices.ids()) {
    const std::string own =
        draw_curve(run, {{id}, Quantity::MissRatio},
                   {"miss ratio by capacity", {"capacity"}, {"miss ratio", {}, true}}) +
        draw_curve(run, {{id}, Quantity::WorkingSet},
                   {"working set", {"distinct entries", {}, false, false}, {"share of windows", {}, true, false}}) +
        draw_curve(run, {{id}, Quantity::SectorQueue},
                   {"queue at a sector", {"requests", {}, false, false}, {"share of time", {}, true, false}});
    if (!own.empty() && ++count <= most_subjects) figures += own;
  }
  return figures;
}

}  // namespace headway::report::html
