// Charts as inline SVG. Colours and fonts come from the page's style sheet.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "runtime/base/quantity.hpp"
#include "runtime/report/html/markup.hpp"
#include "runtime/stats/interval.hpp"

namespace headway::report::html {

constexpr size_t colours = 10;
/// In one chart.
constexpr size_t most_devices = 6;

enum class Places : uint8_t {
  Numbers,
  /// Each tick names a case, and there is nothing between them.
  Cases,
  /// Percentiles, by their number of nines: 2 is the 99th.
  Nines,
};

struct Axis {
  std::string title;
  Dimension dimension{};
  bool is_share = false;
  /// It is, if its values span a wide range.
  bool may_be_logarithmic = true;
  /// In place of round numbers.
  std::vector<std::pair<double, std::string>> ticks{};
  Places places = Places::Numbers;
};

struct Point {
  double x;
  /// Missing where there is no answer. It may be infinite.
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
  /// A faint line leads from dot to dot.
  bool is_guided = false;
};

/// A level to stay under or over.
struct Mark {
  double y;
  std::string label;

  bool operator==(const Mark&) const = default;
};

struct Chart {
  std::string title;
  Axis x;
  Axis y;
  std::vector<Series> series{};
  /// Where along x there is no steady state.
  std::vector<double> unstable{};
  std::vector<Mark> objectives{};
};

/// Adds nothing if there is nothing to draw. With more series than colours, it adds several figures on the same axes.
void draw(const Chart& chart, Figures& figures);

}  // namespace headway::report::html
