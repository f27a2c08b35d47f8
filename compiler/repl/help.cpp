#include "compiler/repl/help.hpp"

#include <fmt/format.h>

#include <set>

#include "compiler/check/functions.hpp"
#include "compiler/check/steps.hpp"
#include "compiler/devices/kinds.hpp"
#include "runtime/graph/quantities.hpp"
#include "runtime/report/layout.hpp"

namespace headway::repl {
namespace {

struct HelpEntry {
  std::string_view list;
  std::string_view name;
  std::string usage;
  std::string_view meaning;
  /// Only for help on it alone.
  std::string details{};
};

std::string describe(const check::PropertyTable& properties) {
  std::vector<report::Row> rows;
  for (const check::PropertySpec& spec : properties)
    rows.push_back({" ", std::string(spec.name), std::string(spec.help)});
  return report::format_table(rows);
}

std::string usage_of(const check::FunctionSpec& function) {
  std::vector<std::string> parameters;
  for (const check::ParameterSpec& parameter : function.parameters)
    parameters.push_back(fmt::format("{}{}", parameter.name, parameter.need == check::Need::Optional ? "?" : ""));
  return fmt::format("{}({})", function.name, fmt::join(parameters, ", "));
}

std::string statistics_of(const graph::QuantitySpec& quantity) {
  std::vector<std::string> endings;
  for (const graph::Statistic statistic : std::set(quantity.statistics.begin(), quantity.statistics.end())) {
    if (statistic == graph::Statistic::Value) continue;
    endings.push_back(statistic == graph::Statistic::Within ? ".within(TIME)" : "." + name_of(statistic));
  }
  return endings.empty() ? "" : report::format_paragraph("  ", fmt::format("{}", fmt::join(endings, " ")));
}

std::vector<HelpEntry> help_entries() {
  std::vector<HelpEntry> all;
  for (const devices::KindSpec& kind : devices::kinds())
    all.push_back({"kinds", kind.name, std::string(kind.name), kind.help, describe(kind.properties)});
  for (const check::StepUsage& step : check::StepChecker::usages())
    all.push_back({"steps", step.name, std::string(step.usage), step.help});
  for (const check::FunctionSpec& function : check::functions())
    all.push_back({"functions", function.name, usage_of(function), function.help});
  for (const graph::QuantitySpec& quantity : graph::quantity_specs()) {
    if (!quantity.name.empty())
      all.push_back(
          {"metrics", quantity.name, fmt::format("SUBJECT.{}", quantity.name), quantity.help, statistics_of(quantity)});
  }
  all.push_back({"metrics", "within", "SUBJECT.response.within(TIME)",
                 "the share that takes no longer, also of a wait; whoever fails, is dropped or gives up is late"});
  return all;
}

}  // namespace

std::vector<std::string> help_topics() {
  std::vector<std::string> topics{"workload", "kinds", "steps", "functions", "metrics"};
  for (const HelpEntry& entry : help_entries()) topics.emplace_back(entry.name);
  return topics;
}

std::string help_on(const std::string& topic) {
  if (topic == "workload") return describe(check::workload_properties());
  std::vector<report::Row> rows;
  std::string text;
  for (const HelpEntry& entry : help_entries()) {
    if (entry.list == topic) rows.push_back({std::string(entry.name), std::string(entry.meaning)});
    if (entry.name == topic)
      text += report::format_paragraph("", fmt::format("{}: {}", entry.usage, entry.meaning)) + entry.details;
  }
  return report::format_table(rows) + text;
}

}  // namespace headway::repl
