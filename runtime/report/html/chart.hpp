// Charts as inline SVG. Colours and fonts come from the page's style sheet.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "runtime/base/quantity.hpp"
#include "runtime/stats/interval.hpp"

namespace headway::report::html {

/// Safe in an element and in a quoted attribute.
std::string escaped(std::string_view text);
std::string figure(std::string_view title, int drawing_height, std::string_view drawing, std::string_view legend);

constexpr int figure_width = 440;
constexpr size_t colours = 6;

struct Axis {
  std::string title;
  Dimension dimension{};
  bool is_share = false;
  /// It is, if its values span a wide range.
  bool may_be_logarithmic = true;
  /// In place of round numbers.
  std::vector<std::pair<double, std::string>> ticks{};
};

struct Point {
  double x;
  /// Missing where there is no answer.
  std::optional<double> y;
  std::optional<stats::Interval> interval{};
};

/// Exact values, approximations, simulated ones, simulated ones over time, and measurements singly and joined.
enum class Style : uint8_t { Line, Dashes, Dots, Windows, Rings, Measured };

struct Series {
  std::string name;
  size_t colour;
  Style style;
  std::vector<Point> points{};
};

struct Chart {
  std::string title;
  Axis x;
  Axis y;
  std::vector<Series> series{};
  /// Where along x there is no steady state.
  std::vector<double> unstable{};
};

/// Empty if there is nothing to draw.
std::string draw(const Chart& chart);

}  // namespace headway::report::html
