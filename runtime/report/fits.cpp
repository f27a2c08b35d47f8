#include "runtime/report/fits.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/base/text.hpp"
#include "runtime/report/cells.hpp"
#include "runtime/report/parameters.hpp"

namespace headway::report {
namespace {

using results::Basis;
using results::Fit;

std::string headline(const Fit& fit) {
  std::vector<std::string> values;
  for (const graph::Parameter& each : fit.parameters)
    values.push_back(each.name + " = " + format_value(each, fit.basis == Basis::Exact ? 4 : 3));
  double worst = 0;
  for (const Fit::Row& row : fit.rows) {
    for (const Fit::Match& match : row.matches) worst = std::max(worst, std::abs(match.error().value_or(0)));
  }
  constexpr auto engines =
      std::to_array<std::string_view>({"exact analysis", "simulation", "an analytic approximation"});
  return fmt::format("{}, by {}. The largest error is {:.1f}%.", join_words(values, "and"),
                     engines[static_cast<size_t>(fit.basis)], 100 * worst);
}

Table table_of(const Fit& fit) {
  Table table{{{"Row"}, {""}}, 2};
  for (const graph::Parameter& setting : fit.rows.front().settings) {
    table.rows[0].push_back(setting.name);
    table.rows[1].emplace_back();
  }
  for (const Fit::Match& match : fit.rows.front().matches) {
    table.rows[0].insert(table.rows[0].end(), {match.predicted.name, "", ""});
    table.rows[1].insert(table.rows[1].end(), {"measured", "predicted", "error"});
  }
  for (const Fit::Row& row : fit.rows) {
    Row& cells = table.rows.emplace_back(Row{row.source});
    for (const graph::Parameter& setting : row.settings) cells.push_back(format_value(setting));
    for (const Fit::Match& match : row.matches) {
      const results::Reading& predicted = match.predicted;
      const std::optional<double> error = match.error();
      cells.push_back(Cells().with_interval({match.measured}, scale_of(predicted.key)));
      cells.push_back((predicted.basis == Basis::Approximate ? "~" : "") +
                      Cells().with_interval(predicted.estimate, scale_of(predicted.key)));
      cells.push_back(error ? fmt::format("{:+.1f}%", (std::round(1000 * *error) / 10) + 0.0) : "-");
    }
  }
  return table;
}

/// The one setting that differs among the rows.
std::optional<size_t> varied_setting(const Fit& fit) {
  std::vector<size_t> varied;
  for (size_t i = 0; i < fit.rows.front().settings.size(); ++i) {
    const auto differs = [&](const Fit::Row& row) {
      return row.settings[i].value != fit.rows.front().settings[i].value;
    };
    if (std::ranges::any_of(fit.rows, differs)) varied.push_back(i);
  }
  return varied.size() == 1 ? std::optional(varied.front()) : std::nullopt;
}

html::Chart chart_of(const Fit& fit, size_t target) {
  using html::Style;
  const results::Reading& first = fit.rows.front().matches[target].predicted;
  const results::Scale scale = scale_of(first.key);
  const Style style = std::array{Style::Line, Style::Dots, Style::Dashes}[static_cast<size_t>(fit.basis)];
  html::Chart chart{first.name + ", measured and predicted",
                    {"row"},
                    {std::string(spec_of(first.key.quantity).name), scale.dimension, scale.is_share},
                    {{"predicted", 0, style}, {"", 1, Style::Rings}}};
  const std::optional<size_t> along = varied_setting(fit);
  for (size_t i = 0; i < fit.rows.size(); ++i) {
    const Fit::Row& row = fit.rows[i];
    if (along) chart.x = {row.settings[*along].name, row.settings[*along].dimension, is_share(row.settings[*along])};
    const double x = along ? row.settings[*along].value.value_or(0) : static_cast<double>(i + 1);
    const results::Estimate& estimate = row.matches[target].predicted.estimate;
    chart.series[0].points.push_back({x, estimate.value, estimate.interval});
    chart.series[1].points.push_back({x, row.matches[target].measured});
  }
  std::ranges::sort(chart.series[0].points, {}, &html::Point::x);
  return chart;
}

}  // namespace

Section describe_fit(const Fit& fit) {
  Section section{Topic::Fit};
  section.state("Fitted", headline(fit));
  for (const std::string& warning : fit.warnings) section.state("Warning", warning, Tone::Bad);
  for (const std::string& note : fit.notes) section.say(note);
  section.blocks.emplace_back(table_of(fit));
  for (size_t i = 0; fit.rows.size() > 1 && i < fit.rows.front().matches.size(); ++i)
    section.blocks.emplace_back(chart_of(fit, i));
  return section;
}

}  // namespace headway::report
