#include <algorithm>

#include "runtime/report/findings.hpp"
#include "runtime/report/html/plots.hpp"

namespace headway::report::html {
namespace {

using results::MetricKey;
using results::Quantity;
using results::Statistic;

/// The workloads in order, or the busiest devices.
std::vector<results::Subject> subjects_of(const results::Run& run, bool devices) {
  std::vector<results::Subject> subjects;
  for (const auto& [key, values] : run.simulated->series->values) {
    if (key.quantity == (devices ? Quantity::Utilization : Quantity::Throughput) &&
        key.subject.device.has_value() == devices)
      subjects.push_back(key.subject);
  }
  std::ranges::sort(subjects, {}, [&](const results::Subject& subject) {
    return std::pair(-load_of(run, subject).value_or(0), subject);
  });
  subjects.resize(std::min(subjects.size(), colours));
  return subjects;
}

std::string draw_over_time(const results::Run& run, const std::string& title, const MetricKey& what, bool devices) {
  const results::TimeSeries& series = *run.simulated->series;
  const results::QuantitySpec& spec = spec_of(what.quantity);
  Chart chart{title,
              {"simulated time", dimensions::time, false, false},
              {std::string(spec.name), spec.dimension, spec.is_share, what.quantity == Quantity::Response}};
  bool above_zero = false;
  for (const results::Subject& subject : subjects_of(run, devices)) {
    const auto found = series.values.find({subject, what.quantity, what.statistic});
    if (found == series.values.end()) continue;
    Series& line = chart.series.emplace_back(Series{name_of(subject, *run.graph), chart.series.size(), Style::Windows});
    for (size_t i = 0; i < found->second.size(); ++i) {
      Point& point = line.points.emplace_back(Point{(series.edges[i] + series.edges[i + 1]) / 2, std::nullopt});
      if (const auto& estimate = found->second[i]) point = {point.x, estimate->value, estimate->interval};
      above_zero = above_zero || (found->second[i] && found->second[i]->value > 0);
    }
  }
  return above_zero ? draw(chart) : "";
}

}  // namespace

std::string draw_time_series(const results::Run& run) {
  if (!run.simulated || !run.simulated->series) return "";
  return draw_over_time(run, "Throughput", {{}, Quantity::Throughput}, false) +
         draw_over_time(run, "Response time, p99", {{}, Quantity::Response, Statistic::P99}, false) +
         draw_over_time(run, "Failed requests", {{}, Quantity::Failed}, false) +
         draw_over_time(run, "Requests in flight", {{}, Quantity::Population}, false) +
         draw_over_time(run, "Utilization", {{}, Quantity::Utilization}, true) +
         draw_over_time(run, "Requests at each device", {{}, Quantity::Population}, true);
}

}  // namespace headway::report::html
