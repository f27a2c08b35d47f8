// The interpreter's commands.
#include <algorithm>
#include <filesystem>

#include "compiler/repl/help.hpp"
#include "compiler/repl/interpreter.hpp"
#include "runtime/base/output_file.hpp"
#include "runtime/base/text.hpp"
#include "runtime/report/comparisons.hpp"
#include "runtime/report/formats.hpp"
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

/// Ready for a terminal, with a line break at the end of each.
std::string printable_lines(std::string_view source) {
  std::string text;
  for (size_t at = 0; at < source.size(); at = std::min(source.size(), source.find('\n', at)) + 1)
    text += printable(source.substr(at, source.find('\n', at) - at)) + "\n";
  return text;
}

/// With the comments just above it and after it, if it has its lines to itself.
std::string with_comments(std::string_view file, Span span) {
  const auto is_comment = [](std::string_view text) {
    return trimmed(text).starts_with('#') || trimmed(text).starts_with("//");
  };
  const auto start_of_line = [&](size_t at) { return at == 0 ? 0 : file.rfind('\n', at - 1) + 1; };
  const std::string_view after = file.substr(span.end, file.find('\n', span.end) - span.end);
  const size_t end = span.end + (is_comment(after) ? after.size() : 0);
  size_t begin = start_of_line(span.begin);
  if (!trimmed(file.substr(begin, span.begin - begin)).empty())
    return printable_lines(file.substr(span.begin, end - span.begin));
  while (begin > 0 && is_comment(file.substr(start_of_line(begin - 1), begin - 1 - start_of_line(begin - 1))))
    begin = start_of_line(begin - 1);
  return printable_lines(file.substr(begin, end - begin));
}

bool is_page(const std::string& path) {
  const std::string ending = std::filesystem::path(path).extension().string();
  return equal_ignoring_case(ending, ".html") || equal_ignoring_case(ending, ".htm");
}

}  // namespace

std::span<const Interpreter::Command> Interpreter::commands() {
  static constexpr auto table = std::to_array<Command>({
      {"run", "", "the full report, with the simulation and the model's questions", &Interpreter::run},
      {"explain", "", "who makes the mean and the tail, and what faster devices would gain", &Interpreter::explain},
      {"compare", "", "the results before and after the last change", &Interpreter::compare},
      {"plot", "[METRIC]", "draw the last sweep", &Interpreter::plot},
      {"engine", "[NAME]", "auto (analytic wherever it can), analytic, sim or both", &Interpreter::engine},
      {"undo", "", "take back the last change", &Interpreter::undo},
      {"show", "[NAME]", "the model as it stands, or one declaration", &Interpreter::show},
      {"load", "FILE", "start from that model", &Interpreter::load},
      {"reload", "", "read the file again", &Interpreter::reload},
      {"save", "[FILE]", "write the model as it stands; to a .html file, its report", &Interpreter::save},
      {"help", "[TOPIC]", "on kinds, workload, steps, functions or metrics, or on one of them", &Interpreter::help},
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

std::string Interpreter::explain(const std::string& /*nothing*/) {
  if (tools_.engines == Engines::Analytic)
    fail("'explain' needs the simulator, since theory has no critical path", "type 'engine auto' first");
  const results::Run& run = current().explain();
  if (!run.has_answer()) fail("there is nothing to explain: " + run.failure().reason);
  using enum report::Topic;
  std::string text;
  for (const report::Section& section : report::summarize({.model = "", .runs = {run}}).sections) {
    if (std::ranges::count(std::array{Overview, Notes, Causes, Experiments}, section.topic) > 0)
      text += (text.empty() ? "" : "\n") + as_text(section);
  }
  return text;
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
  if (is_page(place) && place != load.file) return save_report(place);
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
  std::string flags;
  for (const std::string& setting : current().draft().written_settings()) flags += fmt::format(" --set '{}'", setting);
  const std::string_view lack = flags.empty() ? "" : " It cannot change imported params, so run it with";
  return printable(fmt::format("Saved {}.{}{}", place, lack, flags)) + "\n";
}

std::string Interpreter::save_report(const std::string& path) {
  if (const std::optional<std::string> content = content_to_lose(path); content && !report::is_own_page(*content))
    fail(fmt::format("will not write over '{}', which is not a report of Headway", path), "save under a new name");
  require_writable(path);
  const results::Study study = current().run_for_page();
  if (!study.runs.front().has_answer() && holds_something(path))
    fail(
        fmt::format("'{}' is left as it was, since there is no answer: {}", path, study.runs.front().failure().reason));
  write_file(path, report::as_html(study, HEADWAY_VERSION));
  return fmt::format("Saved the report {}.\n", printable(path));
}

std::string Interpreter::show(const std::string& name) {
  const Draft& draft = current().draft();
  // A member or a part is declared with its whole.
  const std::string whole = name.substr(0, name.find_first_of(".["));
  std::string text = name.empty() ? printable_lines(draft.text) : "";
  const Sources& sources = tools_.workspace.sources;
  for (const syntax::Declared& each :
       name.empty() ? std::vector<syntax::Declared>() : current().declarations_of(whole)) {
    const std::string& file = sources.path(each.span.file);
    if (file != draft.path) text += printable_lines("# From " + file);
    text += with_comments(sources.text(each.span.file), each.span);
  }
  if (text.empty() && !name.empty())
    fail(fmt::format("the model declares no '{}'", whole), "'show' alone prints it all");
  for (const auto& [parameter, value] : draft.settings) {
    if (name.empty() || parameter == name)
      text += printable(fmt::format("# Set here: {} = {}", parameter, value)) + "\n";
  }
  return text;
}

std::string Interpreter::help(const std::string& topic) {
  if (!topic.empty()) {
    if (std::string text = help_on(topic); !text.empty()) return text;
    if (!current().declarations_of(topic).empty()) return show(topic);
    const auto command = std::ranges::find(commands(), topic, &Command::name);
    if (command != commands().end())
      return report::format_table(
          {{fmt::format("{} {}", command->name, command->argument), std::string(command->help)}});
    const std::optional<std::string> similar = closest_word(topic, help_topics());
    fail(fmt::format("there is no help on '{}'", topic),
         similar ? fmt::format("did you mean '{}'?", *similar)
                 : "there is on kinds, workload, steps, functions and metrics");
  }
  std::vector<report::Row> rows{{"w.response.p99 * 2", "the value of a metric or an expression"},
                                {"w", "the summary of a workload, a device, a component or a path"},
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
