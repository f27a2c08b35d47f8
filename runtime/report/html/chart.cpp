#include "runtime/report/html/chart.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "runtime/base/text.hpp"

namespace headway::report::html {
namespace {

constexpr int height = 290;
constexpr double left = 78;
constexpr double right = figure_width - 26;
constexpr double top = 14;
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

std::string draw_series(const Series& series, const Scale& x, const Scale& y) {
  std::string line;
  std::string marks;
  bool joined = false;
  for (const Point& point : series.points) {
    if (!point.y || !y.shows(*point.y) || !x.shows(point.x)) {
      joined = false;
      continue;
    }
    line += fmt::format("{}{:.1f} {:.1f}{}", joined ? "L" : "M", x(point.x), y(*point.y), joined ? "" : "h0");
    joined = true;
    marks += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}"/>)", x(point.x), y(*point.y),
                         (series.points.size() > 30 ? 1.8 : 3) * (series.style == Style::Rings ? 1.8 : 1));
    if (point.interval)
      marks += fmt::format(R"(<path d="M{:.1f} {:.1f}h10m-5 0V{:.1f}m-5 0h10"/>)", x(point.x) - 5,
                           y(point.interval->low), y(point.interval->high));
  }
  if (series.style == Style::Dots || series.style == Style::Rings)
    return fmt::format(R"(<g class="{} c{}">{}</g>)", series.style == Style::Dots ? "dots" : "line",
                       series.colour % colours, marks);
  return fmt::format(R"(<path class="line c{}{}" d="{}"/>)", series.colour % colours,
                     series.style == Style::Dashes ? " dashes" : "", line);
}

std::string legend_of(const Chart& chart) {
  std::string legend;
  std::set<std::string> named;
  std::set<Style> styles;
  for (const Series& series : chart.series) {
    if (std::ranges::none_of(series.points, [](const Point& point) { return point.y.has_value(); })) continue;
    styles.insert(series.style);
    if (!series.name.empty() && named.insert(series.name).second)
      legend += fmt::format(R"(<span><i class="c{}"></i>{}</span>)", series.colour % colours, escaped(series.name));
  }
  constexpr auto meanings =
      std::to_array<std::string_view>({"line: exact", "dashes: approximate", "dots: simulated",
                                       "simulated, window by window", "rings: measured", "line: measured"});
  for (const Style style : styles)
    legend += fmt::format(R"(<span class="soft">{}</span>)", meanings[static_cast<size_t>(style)]);
  return legend + (chart.unstable.empty() ? "" : R"(<span class="soft">×: no steady state</span>)");
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string result;
  for (const char letter : printable(text)) {
    if (std::string_view("<>&\"'").find(letter) == std::string_view::npos) {
      result += letter;
    } else {
      result += fmt::format("&#{};", static_cast<int>(letter));
    }
  }
  return result;
}

std::string figure(std::string_view title, int drawing_height, std::string_view drawing, std::string_view legend) {
  return fmt::format(
      R"(<figure><figcaption>{0}</figcaption><svg viewBox="0 0 {1} {2}" role="img" aria-label="{0}">{3}</svg><div class="legend">{4}</div></figure>)"
      "\n",
      escaped(title), figure_width, drawing_height, drawing, legend);
}

std::string draw(const Chart& chart) {
  std::vector<double> xs = chart.unstable;
  std::vector<double> ys;
  for (const Series& series : chart.series) {
    for (const Point& point : series.points) {
      const bool has_value = point.y && std::isfinite(*point.y);
      if (has_value || series.style == Style::Windows) xs.push_back(point.x);
      if (!has_value) continue;
      ys.push_back(point.interval && std::isfinite(point.interval->high) ? point.interval->high : *point.y);
    }
  }
  if (ys.empty()) return "";
  const Scale x(chart.x, xs, left, right);
  const Scale y(chart.y, ys, bottom, top);
  std::string svg = draw_axes(chart, x, y);
  for (const Series& series : chart.series) svg += draw_series(series, x, y);
  for (const double at : chart.unstable)
    svg += fmt::format(R"(<text class="mid bad" x="{:.1f}" y="{}">×</text>)", x(at), top + 4);
  return figure(chart.title, height, svg, legend_of(chart));
}

}  // namespace headway::report::html
