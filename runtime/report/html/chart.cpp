#include "runtime/report/html/chart.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "runtime/base/text.hpp"

namespace headway::report::html {
namespace {

constexpr int width = 440;
constexpr int height = 290;
constexpr double left = 78;
constexpr double right = width - 26;
constexpr double top = 20;
constexpr double bottom = height - 46;

std::string short_label(double value, const Axis& axis) {
  if (value == 0) return "0";
  if (axis.is_share) return format_percent(value);
  const bool has_no_larger_unit = axis.dimension == dimensions::none || axis.dimension == dimensions::rate;
  for (const auto& [factor, prefix] : {std::pair(1e9, "G"), {1e6, "M"}, {1e3, "k"}}) {
    if (has_no_larger_unit && value >= std::max(factor, 1e4))
      return format_number(value / factor) + prefix + (axis.dimension == dimensions::rate ? "/s" : "");
  }
  return format_quantity(value, axis.dimension);
}

double round_step(double least) {
  const double decade = std::pow(10, std::floor(std::log10(least)));
  return decade * (least > 5 * decade ? 10 : (least > 2 * decade ? 5 : (least > decade ? 2 : 1)));
}

class Scale {
 public:
  Scale(const Axis& axis, std::vector<double> values, double from, double to)
      : from_(from), to_(to), ticks_(axis.ticks) {
    for (const auto& [value, label] : ticks_) values.push_back(value);
    std::ranges::sort(values);
    const auto positive = std::ranges::upper_bound(values, 0.0);
    low_ = values.front();
    high_ = values.back();
    if (!ticks_.empty()) return;
    // Values that are evenly spaced have their median in the middle, however small the first is.
    logarithmic_ = axis.may_be_logarithmic && positive != values.end() && high_ >= 100 * *positive &&
                   values[values.size() / 2] < high_ / 6;
    if (logarithmic_) low_ = std::max(*positive, high_ * 1e-9);
    for (const double value : logarithmic_ ? decades() : steps(axis)) {
      ticks_.emplace_back(value, short_label(value, axis));
    }
  }

  bool shows(double value) const { return std::isfinite(value) && (!logarithmic_ || value >= low_); }
  double operator()(double value) const {
    const double share = logarithmic_ ? std::log(std::max(value, low_) / low_) / std::log(high_ / low_)
                                      : (value - low_) / (high_ - low_);
    return std::lerp(from_, to_, high_ > low_ ? std::clamp(share, 0.0, 1.0) : 0.5);
  }
  const std::vector<std::pair<double, std::string>>& ticks() const { return ticks_; }

 private:
  std::vector<double> decades() {
    const auto first = static_cast<int>(std::floor(std::log10(low_) + 1e-9));
    const auto last = static_cast<int>(std::ceil(std::log10(high_) - 1e-9));
    low_ = std::pow(10, first);
    high_ = std::pow(10, last);
    std::vector<double> values;
    for (int power = first; power <= last; power += (last - first + 4) / 5) values.push_back(std::pow(10, power));
    return values;
  }

  std::vector<double> steps(const Axis& axis) {
    low_ = std::min(0.0, low_);
    const double rough = high_ > low_ ? (high_ - low_) / 5 : 1;
    double step = round_step(rough);
    for (const double unit : {60.0, 3600.0, 86'400.0}) {
      if (axis.dimension == dimensions::time && rough > unit / 2) step = unit * round_step(std::max(1.0, rough / unit));
    }
    if (axis.dimension == dimensions::size) step = std::exp2(std::ceil(std::log2(rough)));
    const auto first = static_cast<int>(std::floor(low_ / step));
    const int last = std::max(first + 1, static_cast<int>(std::ceil((high_ / step) - 1e-9)));
    low_ = first * step;
    high_ = last * step;
    std::vector<double> values;
    for (int i = first; i <= last; ++i) values.push_back(i * step);
    return values;
  }

  double from_;
  double to_;
  std::vector<std::pair<double, std::string>> ticks_;
  double low_ = 0;
  double high_ = 0;
  bool logarithmic_ = false;
};

std::string draw_axes(const Chart& chart, const Scale& x, const Scale& y) {
  std::string svg;
  for (const auto& [value, label] : y.ticks()) {
    svg += fmt::format(R"(<path class="grid" d="M{0} {1:.1f}H{2}"/><text class="end" x="{3}" y="{4:.1f}">{5}</text>)",
                       left, y(value), right, left - 6, y(value) + 4, escaped(label));
  }
  for (const auto& [value, label] : x.ticks()) {
    svg += fmt::format(R"(<path class="grid" d="M{0:.1f} {1}V{2}"/><text class="mid" x="{0:.1f}" y="{3}">{4}</text>)",
                       x(value), top, bottom + 4, bottom + 19, escaped(label));
  }
  svg += fmt::format(R"(<text class="mid soft" x="{}" y="{}">{}</text>)", (left + right) / 2, height - 6,
                     escaped(abbreviated(chart.x.title, 40)));
  return svg + fmt::format(R"svg(<text class="mid soft" transform="translate(12 {}) rotate(-90)">{}</text>)svg",
                           (top + bottom) / 2, escaped(chart.y.title));
}

bool is_infinite(const Point& point) { return point.y && std::isinf(*point.y); }

/// The stretches of a series between its gaps.
std::vector<std::vector<Point>> stretches_of(const Series& series, const Scale& x, const Scale& y) {
  std::vector<std::vector<Point>> stretches(1);
  for (const Point& point : series.points) {
    if (point.y && y.shows(*point.y) && x.shows(point.x)) {
      stretches.back().push_back(point);
    } else {
      stretches.emplace_back();
    }
  }
  std::erase_if(stretches, [](const std::vector<Point>& stretch) { return stretch.empty(); });
  return stretches;
}

/// A band, or whiskers where there is nothing to join. Between two intervals, the band follows the points.
std::string draw_intervals(const std::vector<Point>& points, Places places, const Scale& x, const Scale& y) {
  std::vector<size_t> known;
  std::string whiskers;
  for (size_t i = 0; i < points.size(); ++i) {
    if (!points[i].interval) continue;
    known.push_back(i);
    whiskers += fmt::format("M{:.1f} {:.1f}h10m-5 0V{:.1f}m-5 0h10", x(points[i].x) - 5, y(points[i].interval->low),
                            y(points[i].interval->high));
  }
  if (known.empty()) return "";
  if (known.size() == 1 || places == Places::Cases) return fmt::format(R"(<path class="whiskers" d="{}"/>)", whiskers);
  std::string upper;
  std::string lower;
  for (size_t i = known.front(); i <= known.back(); ++i) {
    const auto next = std::ranges::lower_bound(known, i);
    const Point& after = points[*next];
    const Point& before = *next == i ? after : points[*std::prev(next)];
    const double along = after.x > before.x ? (points[i].x - before.x) / (after.x - before.x) : 0;
    const auto edge = [&](double stats::Interval::* end) {
      const auto offset = [&](const Point& point) { return y((*point.interval).*end) - y(*point.y); };
      return std::clamp(y(*points[i].y) + std::lerp(offset(before), offset(after), along), top, bottom);
    };
    upper += fmt::format("{}{:.1f} {:.1f}", upper.empty() ? "M" : "L", x(points[i].x), edge(&stats::Interval::high));
    lower.insert(0, fmt::format("L{:.1f} {:.1f}", x(points[i].x), edge(&stats::Interval::low)));
  }
  return fmt::format(R"(<path class="band" d="{}{}z"/>)", upper, lower);
}

std::string draw_series(const Series& series, Places places, const Scale& x, const Scale& y) {
  const bool is_joined = series.style != Style::Dots && series.style != Style::Rings;
  const double radius = (series.points.size() > 15 ? 2 : 3) * (series.style == Style::Rings ? 1.8 : 1);
  std::string svg;
  for (const std::vector<Point>& stretch : stretches_of(series, x, y)) {
    svg += draw_intervals(stretch, places, x, y);
    std::string line;
    for (const Point& point : stretch) {
      line += fmt::format("{}{:.1f} {:.1f}", line.empty() ? "M" : "L", x(point.x), y(*point.y));
      if (!is_joined) {
        svg += fmt::format(R"(<circle{} cx="{:.1f}" cy="{:.1f}" r="{:.1f}"/>)",
                           series.style == Style::Rings ? R"( class="line")" : "", x(point.x), y(*point.y), radius);
      }
    }
    if (series.is_guided) svg += fmt::format(R"(<path class="guide" d="{}"/>)", line);
    if (is_joined)
      svg += fmt::format(R"(<path class="line{}" d="{}h0"/>)", series.style == Style::Dashes ? " dashes" : "", line);
  }
  for (const Point& point : series.points) {
    // Several series may be infinite at one place.
    if (is_infinite(point))
      svg += fmt::format(R"(<path class="infinite" d="M{:.1f} {}l5 9h-10z"/>)", x(point.x),
                         top - 14 + (4 * static_cast<double>(series.colour % colours)));
  }
  return fmt::format(R"(<g class="series c{}">{}</g>)", series.colour % colours, svg);
}

std::string full_label(double value, const Axis& axis) {
  if (axis.places == Places::Nines) return "p" + format_number(100 * (1 - std::pow(10, -value)), 4);
  if (axis.places == Places::Cases) return axis.ticks.at(static_cast<size_t>(value)).second;
  if (std::isinf(value)) return "infinite";
  return axis.is_share ? format_percent(value) : format_quantity(value, axis.dimension);
}

std::string describe_point(const Series& series, const Point& point, const Axis& axis) {
  constexpr auto origins = std::to_array<std::string_view>({" exact", " approximate", "", "", " measured", ""});
  std::string text = series.name.empty() ? "" : abbreviated(series.name, 28) + ": ";
  text += full_label(*point.y, axis) + std::string(origins[static_cast<size_t>(series.style)]);
  if (is_infinite(point)) return text + (series.style == Style::Windows ? ", counting failures" : "");
  if (point.interval && point.interval->low < point.interval->high)
    text += fmt::format(" ({} to {})", full_label(point.interval->low, axis), full_label(point.interval->high, axis));
  return text;
}

/// For each place along x, a strip that shows the values there while the pointer is over it.
std::string draw_readouts(const Chart& chart, const Scale& x) {
  struct Line {
    std::string style;
    std::string text;
  };
  std::map<double, std::vector<Line>> readouts;
  const auto lines_at = [&](double at) -> std::vector<Line>& {
    const std::string name = chart.x.places == Places::Nines ? "" : abbreviated(chart.x.title, 28) + " ";
    return readouts.try_emplace(x(at), std::vector<Line>{{"name", name + full_label(at, chart.x)}}).first->second;
  };
  for (const Series& series : chart.series) {
    for (const Point& point : series.points) {
      if (point.y && !std::isnan(*point.y) && x.shows(point.x))
        lines_at(point.x).push_back(
            {fmt::format("c{}", series.colour % colours), describe_point(series, point, chart.y)});
    }
  }
  for (const double at : chart.unstable) lines_at(at).push_back({"bad", "no steady state"});
  std::string svg;
  double from = left - 8;
  for (auto each = readouts.begin(); each != readouts.end(); ++each) {
    const auto& [at, lines] = *each;
    const double to = std::next(each) == readouts.end() ? right + 8 : std::midpoint(at, std::next(each)->first);
    size_t columns = 0;
    std::string text;
    for (const Line& line : lines) {
      columns = std::max(columns, display_width(line.text));
      text += fmt::format(R"(<tspan class="{}" x="7" dy="15">{}</tspan>)", line.style, escaped(line.text));
    }
    const double wide = (6.7 * static_cast<double>(columns)) + 14;
    const double start = std::max(0.0, std::min(2 * at < width ? at + 10 : at - 10 - wide, width - wide));
    svg += fmt::format(
        R"svg(<g class="at"><path d="M{:.1f} 0H{:.1f}V{}H{:.1f}z"/><g><path d="M{:.1f} {}V{}"/>)svg"
        R"svg(<g transform="translate({:.0f} {})"><rect width="{:.0f}" height="{}"/><text>{}</text></g></g></g>)svg",
        from, to, bottom, from, at, top, bottom, start, top, wide, (15 * lines.size()) + 7, text);
    from = to;
  }
  return svg;
}

std::string legend_of(const Chart& chart) {
  std::string legend;
  std::set<std::string> named;
  std::set<Style> styles;
  bool has_intervals = false;
  bool has_infinities = false;
  for (const Series& series : chart.series) {
    if (std::ranges::none_of(series.points, [](const Point& point) { return point.y.has_value(); })) continue;
    styles.insert(series.style);
    has_intervals = has_intervals ||
                    std::ranges::any_of(series.points, [](const Point& point) { return point.interval.has_value(); });
    has_infinities = has_infinities || std::ranges::any_of(series.points, is_infinite);
    if (!series.name.empty() && named.insert(series.name).second)
      legend += swatch(fmt::format("c{}", series.colour % colours), series.name);
  }
  constexpr auto meanings =
      std::to_array<std::string_view>({"line: exact", "dashes: approximate", "dots: simulated",
                                       "simulated, window by window", "rings: measured", "line: measured"});
  for (const Style style : styles) legend += remark(meanings[static_cast<size_t>(style)]);
  if (has_intervals) legend += remark(chart.x.places == Places::Cases ? "bars: 95% intervals" : "bands: 95% intervals");
  if (has_infinities) legend += remark("▲: infinite; a failed request counts as never ending");
  return legend + (chart.unstable.empty() ? "" : remark("×: no steady state"));
}

std::string draw_on(const Chart& chart, const Scale& x, const Scale& y) {
  std::string svg = draw_axes(chart, x, y);
  for (const Mark& mark : chart.objectives) {
    if (y.shows(mark.y))
      svg += fmt::format(R"(<g class="objective"><path d="M{} {:.1f}H{}"/><text x="{}" y="{:.1f}">{}</text></g>)", left,
                         y(mark.y), right, left + 4, y(mark.y) - 5, escaped(abbreviated(mark.label, 50)));
  }
  for (const Series& series : chart.series) svg += draw_series(series, chart.x.places, x, y);
  for (const double at : chart.unstable)
    svg += fmt::format(R"(<text class="mid bad" x="{:.1f}" y="{}">×</text>)", x(at), top + 4);
  return figure(chart.title,
                fmt::format(R"(<svg viewBox="0 0 {} {}" role="img" aria-label="{}">{}{}</svg>)", width, height,
                            escaped(chart.title), svg, draw_readouts(chart, x)),
                legend_of(chart));
}

}  // namespace

void draw(const Chart& chart, Figures& figures) {
  std::vector<double> xs = chart.unstable;
  std::vector<double> ys;
  std::map<size_t, std::vector<Series>> panels;
  for (const Series& series : chart.series) {
    panels[series.colour / colours].push_back(series);
    for (const Point& point : series.points) {
      if (point.y || series.style == Style::Windows) xs.push_back(point.x);
      if (!point.y || std::isnan(*point.y)) continue;
      // A wide interval may run off the top, so that it does not flatten the values.
      const double high = point.interval ? std::min(point.interval->high, 1.5 * *point.y) : *point.y;
      ys.push_back(is_infinite(point) ? 0 : high);
    }
  }
  if (ys.empty()) return;
  for (const Mark& mark : chart.objectives) ys.push_back(mark.y);
  const Scale x(chart.x, xs, left, right);
  const Scale y(chart.y, ys, bottom, top);
  for (auto& [number, series] : panels) {
    const std::string part = panels.size() > 1 ? fmt::format(" ({} of {})", number + 1, panels.size()) : "";
    figures.push_back(
        draw_on({chart.title + part, chart.x, chart.y, std::move(series), chart.unstable, chart.objectives}, x, y));
  }
}

}  // namespace headway::report::html
