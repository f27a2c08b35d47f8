#include "runtime/report/formats.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/text.hpp"
#include "runtime/report/parameters.hpp"

namespace headway::report {
namespace {

/// A spreadsheet must not take text for a formula.
std::string quoted(std::string_view text) {
  std::string cell = printable(text);
  if (cell.find_first_of("=+-@") == 0) cell.insert(0, "'");
  if (cell.find_first_of(",;\"") == std::string::npos) return cell;
  std::string result = "\"";
  for (const char letter : cell) result.append(letter == '"' ? 2 : 1, letter);
  return result + "\"";
}

std::string interval_cells(const results::Estimate& estimate) {
  return estimate.interval ? fmt::format("{},{}", estimate.interval->low, estimate.interval->high) : ",";
}

std::string rows_of(const std::string& start, const results::Answer& answer, bool is_analytic,
                    const graph::Graph& graph, std::string_view end) {
  if (answer.status != results::Status::Ok) return fmt::format("{},{},,,,,,{}\n", start, name_of(answer.status), end);
  std::string text;
  for (const auto& [key, estimate] : answer.metrics) {
    text += fmt::format("{},ok,{},{},{},{},{}{}\n", start, quoted(name_of(key, graph)), estimate.value,
                        base_unit(scale_of(key).dimension),
                        is_analytic ? (estimate.exact ? "exact" : "approximate") : "simulated",
                        interval_cells(estimate), end);
  }
  return text;
}

std::string rows_of(const std::string& start, const results::TimeSeries& series, const graph::Graph& graph) {
  std::string text;
  for (const auto& [key, values] : series.values) {
    const std::string name = quoted(name_of(key, graph));
    for (size_t i = 0; i < values.size(); ++i) {
      text +=
          fmt::format("{},ok,{},{},{},simulated,{},{:.12g},{:.12g}\n", start, name,
                      values[i] ? fmt::format("{}", values[i]->value) : "", base_unit(scale_of(key).dimension),
                      interval_cells(values[i].value_or(results::Estimate())), series.edges[i], series.edges[i + 1]);
    }
  }
  return text;
}

bool has_series(const results::Run& run) { return run.simulated && run.simulated->series; }

}  // namespace

std::string as_csv(const results::Study& study) {
  std::vector<std::string> parameters;
  std::string text = "run,scenario";
  for (const results::Run& run : study.runs) {
    for (const graph::Parameter& parameter : run.graph->parameters) {
      if (std::ranges::count(parameters, parameter.name) == 0)
        text += ",param." + parameters.emplace_back(parameter.name);
    }
  }
  const bool with_times = std::ranges::any_of(study.runs, has_series);
  const std::string_view end = with_times ? ",," : "";
  text += fmt::format(",engine,status,metric,value,unit,basis,low,high{}\n", with_times ? ",from,to" : "");
  for (size_t i = 0; i < study.runs.size(); ++i) {
    const results::Run& run = study.runs[i];
    std::string start = fmt::format("{},{}", i, quoted(run.scenario));
    for (const std::string& name : parameters) {
      const graph::Parameter each = parameter_or_blank(*run.graph, name);
      start += "," + (each.value ? fmt::format("{}", *each.value) : quoted(abbreviated(each.text, 200)));
    }
    if (run.analytic) text += rows_of(start + ",analytic", *run.analytic, true, *run.graph, end);
    if (run.simulated) text += rows_of(start + ",sim", *run.simulated, false, *run.graph, end);
    if (has_series(run)) text += rows_of(start + ",series", *run.simulated->series, *run.graph);
  }
  return text;
}

}  // namespace headway::report
