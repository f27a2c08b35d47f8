#include "runtime/report/terminal_plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/base/text.hpp"
#include "runtime/report/html/plots.hpp"

namespace headway::report {
namespace {

constexpr size_t columns = 61;
constexpr size_t lines = 13;

std::string label(const html::Axis& axis, double value) {
  for (const auto& [place, text] : axis.ticks) {
    if (place == value) return printable(text);
  }
  return axis.is_share ? format_percent(value) : format_quantity(value, axis.dimension);
}

size_t cell(double value, double low, double high, size_t cells) {
  return high > low ? static_cast<size_t>(std::lround((value - low) / (high - low) * static_cast<double>(cells - 1)))
                    : 0;
}

}  // namespace

std::string plot_sweep(const results::Study& study, const results::Sweep& sweep, const results::MetricKey& key) {
  html::Chart chart = html::chart_of(study, sweep, key);
  std::vector<double> xs = chart.unstable;
  std::optional<double> highest;
  for (html::Series& series : chart.series) {
    std::erase_if(series.points, [](const html::Point& point) { return !std::isfinite(point.y.value_or(HUGE_VAL)); });
    for (const html::Point& point : series.points) {
      xs.push_back(point.x);
      highest = std::max(highest, point.y);
    }
  }
  if (!highest) return "";
  const auto [low, high] = std::ranges::minmax(xs);
  std::vector<std::string> canvas(lines, std::string(columns, ' '));
  std::string legend;
  for (const html::Series& series : chart.series) {
    const char mark =
        std::string_view(series.style == html::Style::Dots ? "oxsvzn" : "*+#@%&")[series.colour % html::colours];
    for (const html::Point& point : series.points)
      canvas[lines - 1 - cell(point.y.value_or(0), 0, *highest, lines)][cell(point.x, low, high, columns)] = mark;
    constexpr auto bases = std::to_array<std::string_view>({"exact", "approximate", "simulated"});
    if (!series.points.empty())
      legend += fmt::format("{:12}{} {}{}{}\n", "", mark, printable(series.name), series.name.empty() ? "" : ", ",
                            bases[static_cast<size_t>(series.style)]);
  }
  for (const double at : chart.unstable) canvas[0][cell(at, low, high, columns)] = '!';
  if (!chart.unstable.empty()) legend += fmt::format("{:12}! no steady state\n", "");
  std::string text = printable(chart.title) + "\n";
  for (size_t line = 0; line < lines; ++line) {
    const double value = *highest * static_cast<double>(lines - 1 - line) / (lines - 1);
    text += fmt::format("{:>10} |{}\n", line % 3 == 0 ? label(chart.y, value) : "",
                        canvas[line].substr(0, canvas[line].find_last_not_of(' ') + 1));
  }
  return text +
         fmt::format("{:11}+{}\n{:12}{:<31}{:>30}\n", "", std::string(columns, '-'), "", label(chart.x, low),
                     label(chart.x, high)) +
         legend;
}

}  // namespace headway::report
