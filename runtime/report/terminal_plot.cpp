#include "runtime/report/terminal_plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/base/text.hpp"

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

char mark_of(const html::Series& series) {
  if (series.style == html::Style::Rings) return 'M';
  return std::string_view(series.style == html::Style::Dots ? "oxsvznacew"
                                                            : "*+#@%&=$~?")[series.colour % html::colours];
}

std::string legend_of(const html::Series& series) {
  constexpr auto bases =
      std::to_array<std::string_view>({"exact", "approximate", "simulated", "simulated", "measured", "measured"});
  return fmt::format("{:12}{} {}{}{}\n", "", mark_of(series), printable(series.name), series.name.empty() ? "" : ", ",
                     bases[static_cast<size_t>(series.style)]);
}

}  // namespace

std::string plot(html::Chart chart) {
  std::vector<double> xs = chart.unstable;
  std::vector<double> infinite;
  std::optional<double> highest;
  for (html::Series& series : chart.series) {
    for (const html::Point& point : series.points) {
      if (!point.y) continue;
      xs.push_back(point.x);
      highest = std::max(highest.value_or(0), std::isfinite(*point.y) ? *point.y : 0);
      if (point.y == HUGE_VAL) infinite.push_back(point.x);
    }
    std::erase_if(series.points, [](const html::Point& point) { return !std::isfinite(point.y.value_or(HUGE_VAL)); });
  }
  if (!highest) return "";
  std::ranges::sort(xs);
  const double low = xs.front();
  const double high = xs.back();
  const bool by_ratios = chart.x.may_be_logarithmic && chart.x.ticks.empty() && low > 0 && high >= 30 * low &&
                         xs[xs.size() / 2] < high / 4;
  const auto column = [&](double x) {
    return by_ratios ? cell(std::log(x), std::log(low), std::log(high), columns) : cell(x, low, high, columns);
  };
  std::vector<std::string> canvas(lines, std::string(columns, ' '));
  std::string legend;
  for (const html::Series& series : chart.series) {
    const char mark = mark_of(series);
    for (const html::Point& point : series.points)
      canvas[lines - 1 - cell(std::max(point.y.value_or(0), 0.0), 0, *highest, lines)][column(point.x)] = mark;
    if (!series.points.empty()) legend += legend_of(series);
  }
  for (const double at : infinite) canvas[0][column(at)] = '^';
  if (!infinite.empty()) legend += fmt::format("{:12}^ infinite; a failed request counts as never ending\n", "");
  for (const double at : chart.unstable) canvas[0][column(at)] = '!';
  if (!chart.unstable.empty()) legend += fmt::format("{:12}! no steady state\n", "");
  std::string text = printable(chart.title) + "\n";
  for (size_t line = 0; line < lines; ++line) {
    const double value = *highest * static_cast<double>(lines - 1 - line) / (lines - 1);
    text += fmt::format("{:>10} |{}\n", line % 3 == 0 ? label(chart.y, value) : "",
                        canvas[line].substr(0, canvas[line].find_last_not_of(' ') + 1));
  }
  return text +
         fmt::format("{:11}+{}\n{:12}{:<15}{:^31}{:>15}\n", "", std::string(columns, '-'), "", label(chart.x, low),
                     printable(abbreviated(chart.x.title, 16)) + (by_ratios ? ", logarithmic" : ""),
                     label(chart.x, high)) +
         legend;
}

}  // namespace headway::report
