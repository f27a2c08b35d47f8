// The interpreter's commands.
#include <algorithm>
#include <filesystem>

#include "compiler/devices/kinds.hpp"
#include "compiler/repl/interpreter.hpp"
#include "runtime/base/output_file.hpp"
#include "runtime/base/text.hpp"
#include "runtime/report/comparisons.hpp"
#include "runtime/report/html/plots.hpp"
#include "runtime/report/summary.hpp"
#include "runtime/report/terminal_plot.hpp"
#include "runtime/results/metric_names.hpp"

namespace headway::repl {
namespace {

using study::Engines;

/// The earlier run under the keys of the later one's graph, whose devices may be others.
results::Run aligned(results::Run earlier, const graph::Graph& later) {
  std::map<std::string, results::MetricKey> keys;
  for (const std::string& name : results::metric_names(later)) {
    if (const auto key = results::parse_metric(name, later)) keys[name] = *key;
  }
  const auto align = [&](results::Answer& answer) {
    for (const auto& [key, estimate] : std::exchange(answer.metrics, {})) {
      if (const auto same = keys.find(name_of(key, *earlier.graph)); same != keys.end())
        answer.metrics[same->second] = estimate;
    }
  };
  if (earlier.analytic) align(*earlier.analytic);
  if (earlier.simulated) align(*earlier.simulated);
  auto graph = std::make_shared<graph::Graph>(later);
  graph->parameters = earlier.graph->parameters;
  earlier.graph = graph;
  return earlier;
}

std::string full_path(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::weakly_canonical(std::filesystem::absolute(path, ignored), ignored).string();
}

std::string describe(const check::PropertyTable& properties) {
  std::vector<report::Row> rows;
  for (const check::PropertySpec& spec : properties)
    rows.push_back({" ", std::string(spec.name), std::string(spec.help)});
  return report::format_table(rows);
}

}  // namespace

std::span<const Interpreter::Command> Interpreter::commands() {
  static constexpr auto table = std::to_array<Command>({
      {"run", "", "the full report, with the simulation and the model's questions", &Interpreter::run},
      {"compare", "", "the results before and after the last change", &Interpreter::compare},
      {"plot", "[METRIC]", "draw the last sweep", &Interpreter::plot},
      {"engine", "[NAME]", "auto (analytic wherever it can), analytic, sim or both", &Interpreter::engine},
      {"undo", "", "take back the last change", &Interpreter::undo},
      {"show", "", "the model as it stands", &Interpreter::show},
      {"load", "FILE", "start from that model", &Interpreter::load},
      {"reload", "", "read the file again", &Interpreter::reload},
      {"save", "[FILE]", "write the model as it stands", &Interpreter::save},
      {"help", "[KIND]", "the properties of a kind of device, or of a workload", &Interpreter::help},
      {"quit", "", "or Ctrl-D", &Interpreter::quit},
  });
  return table;
}

std::string Interpreter::load(const std::string& path) {
  if (path.empty()) fail("'load' needs a file");
  const std::optional<FileId> file = load_model(tools_.workspace, path);
  if (!file) throw Abandoned();
  const std::optional<std::string> content = content_to_lose(path);
  adopt({path, std::string(tools_.workspace.sources.text(*file))});
  loads_.push_back({history_.size(), path, {{full_path(path), content}}});
  return fit(std::nullopt);
}

std::string Interpreter::reload(const std::string& /*nothing*/) {
  if (!loads_.back().file) fail("no file has been loaded");
  return load(loads_.back().file.value_or(""));
}

std::string Interpreter::run(const std::string& /*nothing*/) {
  const results::Study study = current().run();
  if (!study.sweeps.empty()) sweep_ = study;
  return as_text(report::summarize(study));
}

std::string Interpreter::engine(const std::string& name) {
  using Choice = std::pair<std::string_view, std::optional<Engines>>;
  constexpr auto choices = std::to_array<Choice>(
      {{"auto", std::nullopt}, {"analytic", Engines::Analytic}, {"sim", Engines::Simulator}, {"both", Engines::Both}});
  for (const auto& [word, engines] : choices) {
    if (name.empty() && engines == tools_.engines) return std::string(word) + "\n";
    if (name != word) continue;
    tools_.engines = engines;
    return "";
  }
  fail(fmt::format("the engine must be auto, analytic, sim or both, not '{}'", name));
}

std::string Interpreter::compare(const std::string& /*nothing*/) {
  if (history_.size() < 3) fail("there is nothing to compare with until the model has been changed");
  results::Study study{.model = "", .scenarios = 1};
  const results::Run now = current().base();
  study.runs = {aligned(history_[history_.size() - 2]->base(), *now.graph), now};
  for (const graph::OwnMetric& metric : now.graph->own_metrics) study.watched.push_back(metric.key);
  study.runs[0].scenario = "before";
  study.runs[1].scenario = "now";
  report::Cells cells;
  return as_text(report::compare_scenarios(study, cells));
}

std::string Interpreter::plot(const std::string& metric) {
  if (!sweep_) fail("there is no sweep to plot", "type one, as in 'sweep rate in 10/s .. 90/s step 10/s'");
  const results::Study& study = *sweep_;
  const graph::Graph& graph = *study.runs.front().graph;
  const std::optional<results::MetricKey> key =
      results::parse_metric(metric.empty() ? graph.workloads.begin()->name + ".response.mean" : metric, graph);
  if (!key) {
    const std::optional<std::string> similar = closest_word(metric, results::metric_names(graph));
    fail(fmt::format("this model has no metric '{}'", metric),
         similar ? fmt::format("did you mean '{}'?", *similar) : "");
  }
  const std::string drawing = report::plot(report::html::chart_of(study, study.sweeps.back(), *key));
  if (drawing.empty())
    fail("the sweep has no values for that metric", "'engine both' and the sweep again may give them");
  return drawing;
}

std::string Interpreter::undo(const std::string& /*nothing*/) {
  if (history_.size() == 1) fail("there is nothing to undo");
  history_.pop_back();
  if (history_.size() < loads_.back().length) loads_.pop_back();
  graph_ = current().compile();
  tools_.workspace.diagnostics = {};
  return "";
}

std::string Interpreter::save(const std::string& path) {
  Load& load = loads_.back();
  const std::string place = path.empty() ? load.file.value_or("") : path;
  if (place.empty()) fail("'save' needs a file");
  const std::string text = current().draft().moved_to(place).text;
  const std::string target = full_path(place);
  if (const std::optional<std::string> content = content_to_lose(place); content && content != text) {
    const auto refuse = [&](std::string_view why) {
      fail(fmt::format("will not write over '{}', {}", place, why), "save under a new name");
    };
    const auto is_target = [&](const std::string& read) { return full_path(read) == target; };
    if (!load.own.contains(target)) refuse("which is not this model's file");
    if (load.own.at(target) != content) refuse("which something else has changed meanwhile");
    if (target != full_path(load.file.value_or("")) &&
        std::ranges::any_of(tools_.workspace.sources.loaded_paths(), is_target))
      refuse("which has been imported");
  }
  write_file(place, text);
  load.own[target] = text;
  return fmt::format("Saved {}.\n", printable(place));
}

std::string Interpreter::show(const std::string& /*nothing*/) {
  std::string text;
  const std::string& source = current().draft().text;
  for (size_t at = 0; at < source.size(); at = std::min(source.size(), source.find('\n', at)) + 1)
    text += printable(source.substr(at, source.find('\n', at) - at)) + "\n";
  return text;
}

std::string Interpreter::help(const std::string& topic) {
  if (topic == "workload") return describe(check::workload_properties());
  std::vector<std::string> kinds;
  for (const devices::KindSpec& kind : devices::kinds()) {
    if (kind.name == topic) return fmt::format("{}: {}\n{}", kind.name, kind.help, describe(kind.properties));
    kinds.emplace_back(kind.name);
  }
  if (!topic.empty())
    fail(fmt::format("there is no help on '{}'", topic), "there is on workload, " + join_words(kinds, "and"));
  std::vector<report::Row> rows{{"w.response.p99 * 2", "the value of a metric or an expression"},
                                {"rate = 75/s", "change a param"},
                                {"device q : queue { ... }", "any declaration or route; it replaces its namesake"},
                                {"sweep ..., find ..., expect ...", "ask a question once"},
                                {"fit ...", "fit params to measurements, and keep the values"}};
  for (const Command& command : commands())
    rows.push_back({fmt::format("{} {}", command.name, command.argument), std::string(command.help)});
  return report::format_table(rows);
}

std::string Interpreter::quit(const std::string& /*nothing*/) {
  has_quit_ = true;
  return "";
}

}  // namespace headway::repl
