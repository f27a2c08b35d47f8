#include "compiler/repl/interpreter.hpp"

#include <algorithm>

#include "compiler/devices/kinds.hpp"
#include "compiler/repl/help.hpp"
#include "compiler/syntax/parse.hpp"
#include "runtime/base/text.hpp"
#include "runtime/report/fits.hpp"
#include "runtime/report/parameters.hpp"
#include "runtime/report/summary.hpp"
#include "runtime/results/metric_names.hpp"

namespace headway::repl {
namespace {

constexpr auto declarations =
    std::to_array<std::string_view>({"param", "let", "import", "type", "device", "workload", "topology", "scenario"});
constexpr auto questions = std::to_array<std::string_view>({"sweep", "find", "expect", "fit"});
/// Any name of the model hides these; only a parameter hides the other commands.
constexpr auto yielding_words = std::to_array<std::string_view>({"explain"});

std::string without_comments(std::string_view input) {
  std::string code;
  bool in_text = false;
  bool in_comment = false;
  for (size_t at = 0; at < input.size(); ++at) {
    const char letter = input[at];
    in_comment = letter != '\n' && (in_comment || (!in_text && (letter == '#' || input.substr(at).starts_with("//"))));
    in_text = letter != '\n' && in_text != (letter == '"' && !in_comment);
    if (!in_comment) code += letter;
  }
  return code;
}

/// A model may also use these words as names of its own.
bool declares_with_new_word(std::string_view word, std::string_view rest) {
  return (word == "metric" || word == "state") && rest.find('=') != std::string_view::npos &&
         std::isalpha(static_cast<unsigned char>(rest.front())) != 0;
}

/// After the first word: `every(1 s) -> ...`, or a path with parameters.
bool is_route_with_brackets(std::string_view rest) {
  int depth = 0;
  for (size_t at = 0; rest.starts_with('(') && at < rest.size(); ++at) {
    depth += (rest[at] == '(' ? 1 : 0) - (rest[at] == ')' ? 1 : 0);
    if (depth > 0) continue;
    const std::string_view after = trimmed(rest.substr(at + 1));
    return after.starts_with("->") || (after.starts_with('=') && !after.starts_with("=="));
  }
  return false;
}

std::string literal_of(const graph::Parameter& parameter) {
  const auto [time, bytes] = parameter.dimension;
  const double value = parameter.value.value_or(0);
  if (std::abs(time) + std::abs(bytes) > 1 || bytes < 0)
    return fmt::format("{} * (1 s)^({}) * (1 B)^({})", value, time, bytes);
  return std::string(trimmed(fmt::format("{}{}", value, time < 0 ? "/s" : " " + base_unit(parameter.dimension))));
}

std::string sections_on(const results::Study& study, report::Topic topic) {
  std::string text;
  for (const report::Section& section : report::summarize(study).sections)
    text += section.topic == topic ? as_text(section) : "";
  return text;
}

}  // namespace

bool is_unfinished(std::string_view input) {
  const std::string code = without_comments(input);
  int depth = 0;
  bool in_text = false;
  for (const char letter : code) {
    in_text = letter != '\n' && in_text != (letter == '"');
    if (!in_text && (letter == '(' || letter == '[' || letter == '{')) ++depth;
    if (!in_text && (letter == ')' || letter == ']' || letter == '}')) --depth;
  }
  const std::string_view last = trimmed(std::string_view(code).substr(code.rfind('\n') + 1));
  const bool lacks_condition =
      trimmed(code).starts_with("find m") && code.find("where") == std::string::npos && !last.empty();
  return depth > 0 || lacks_condition ||
         std::ranges::any_of(std::to_array<std::string_view>({"->", ",", "+", "*", "=", "<", " where", " and", " or"}),
                             [&](std::string_view ending) { return last.ends_with(ending); });
}

Interpreter::Interpreter(Tools& tools) : tools_(tools) {
  history_.push_back(std::make_unique<Evaluator>(tools, Draft()));
}

void Interpreter::fail(std::string message, std::string hint) {
  tools_.workspace.diagnostics.add({Problem::BadArguments, std::move(message)}).help(std::move(hint));
  throw Abandoned();
}

std::string Interpreter::execute(std::string_view input) {
  tools_.monitor.interrupted = false;
  tools_.monitor.events = 0;
  try {
    std::string text(trimmed(input));
    repair_encoding(text);
    return dispatch(text);
  } catch (const FileError& error) {
    tools_.workspace.diagnostics.add({Problem::UnreadableFile, error.what()});
  } catch (const Abandoned&) {
    if (tools_.monitor.interrupted) return "Interrupted; nothing has changed.\n";
  }
  return "";
}

std::string Interpreter::dispatch(const std::string& input) {
  const std::string code(trimmed(without_comments(input)));
  if (code.empty()) return "";
  const size_t start = code.starts_with(':') ? 1 : 0;
  const size_t end = std::min(code.size(), code.find_first_of(" \t\n=.({[\"+-*/^<>!", start));
  const std::string word = code.substr(start, end - start);
  const std::string rest(trimmed(std::string_view(code).substr(end)));
  if (rest.starts_with('=') && !rest.starts_with("==")) {
    return is_path(word) ? declare("topology { " + input + "\n}") : assign(word, std::string(trimmed(rest.substr(1))));
  }
  if (rest.starts_with("->") || is_route_with_brackets(rest)) return declare("topology { " + input + "\n}");
  const bool is_name = start == 0 && (code[end] == '.' || is_hidden(word));
  const auto command = std::ranges::find(commands(), word == "exit" ? "quit" : word, &Command::name);
  if (command != commands().end() && !is_name) {
    if (!rest.empty() && command->argument.empty()) fail(fmt::format("'{}' takes nothing after it", word));
    const bool is_quoted = rest.size() > 1 && rest.starts_with('"') && rest.ends_with('"');
    return (this->*command->handler)(is_quoted ? rest.substr(1, rest.size() - 2) : rest);
  }
  if (start > 0) fail(fmt::format("there is no command '{}'", word), "'help' lists them");
  if (declares_with_new_word(word, rest) || (!is_name && std::ranges::count(declarations, word) > 0))
    return declare(input);
  if (is_name || std::ranges::count(questions, word) == 0) return current().value_of(code) + "\n";
  if (word == "fit") return fit(input);
  const results::Study study = current().ask(input, word == "sweep");
  if (word == "sweep") sweep_ = study;
  return sections_on(study, word == "sweep" ? report::Topic::Sweep : report::Topic::Answers);
}

bool Interpreter::is_hidden(const std::string& word) {
  if (graph_ && report::parameter_named(*graph_, word) != nullptr) return true;
  const bool yields = std::ranges::count(yielding_words, word) > 0;
  return yields && std::ranges::any_of(current().declarations_of(word), [](const syntax::Declared& each) {
           return each.kind != syntax::Declared::Kind::Type && each.kind != syntax::Declared::Kind::Scenario;
         });
}

bool Interpreter::is_path(const std::string& name) {
  const std::vector<syntax::Declared> all = current().declarations_of(name);
  return all.size() == 1 && all.front().kind == syntax::Declared::Kind::Route;
}

// A model is typed piece by piece, so a workload may be without its route for a while.
void Interpreter::adopt(Draft draft) {
  auto next = std::make_unique<Evaluator>(tools_, std::move(draft));
  const std::shared_ptr<const graph::Graph> graph = next->compile();
  Diagnostics& diagnostics = tools_.workspace.diagnostics;
  if (std::ranges::any_of(diagnostics.all(), [](const Diagnostic& each) {
        return !each.is_warning() && each.problem != Problem::MissingRoute;
      }))
    throw Abandoned();
  if (!graph) diagnostics = {};
  if (graph) graph_ = graph;
  history_.push_back(std::move(next));
}

std::string Interpreter::declare(const std::string& text) {
  auto& [sources, diagnostics] = tools_.workspace;
  syntax::Tree tree;
  syntax::parse_model(sources, sources.add("input", text, Origin::CommandLine), tree, diagnostics);
  if (diagnostics.has_errors()) throw Abandoned();
  adopt(current().draft().with(text));
  return "";
}

std::string Interpreter::fit(const std::optional<std::string>& question) {
  Draft draft = current().draft();
  std::string text;
  for (const results::Fit& each : current().fit(question)) {
    text += as_text(report::describe_fit(each));
    for (const graph::Parameter& parameter : each.parameters)
      draft = draft.with_value(parameter.name, literal_of(parameter));
  }
  if (!text.empty()) adopt(std::move(draft));
  return text;
}

std::string Interpreter::assign(const std::string& name, const std::string& value) {
  const std::shared_ptr<const graph::Graph> graph = current().compile({name + " = " + value});
  const graph::Parameter* parameter = graph ? report::parameter_named(*graph, name) : nullptr;
  if (parameter == nullptr) throw Abandoned();
  Draft draft = current().draft().with_value(name, value);
  // The new value may be in terms of the old, or a bare 0, neither of which a declaration can say.
  if (parameter->value && (*parameter->value == 0 || !Evaluator(tools_, draft).compile())) {
    draft = current().draft().with_value(name, literal_of(*parameter));
    tools_.workspace.diagnostics = {};
  }
  adopt(std::move(draft));
  return "";
}

std::vector<std::string> Interpreter::completions(std::string_view word) const {
  std::vector<std::string> known(declarations.begin(), declarations.end());
  known.insert(known.end(), questions.begin(), questions.end());
  for (const Command& command : commands()) known.emplace_back(command.name);
  std::ranges::copy(help_topics(), std::back_inserter(known));
  for (const check::PropertySpec& spec : check::workload_properties()) known.emplace_back(spec.name);
  for (const devices::KindSpec& kind : devices::kinds()) {
    for (const check::PropertySpec& spec : kind.properties) known.emplace_back(spec.name);
  }
  if (graph_) {
    for (const graph::Parameter& parameter : graph_->parameters) known.push_back(parameter.name);
    // A metric is completed one part at a time.
    for (const std::string& metric : results::metric_names(*graph_)) {
      const size_t dot = metric.find('.', word.size());
      known.push_back(dot == std::string::npos
                          ? metric
                          : metric.substr(0, word.find('.') == std::string_view::npos ? dot : dot + 1));
    }
  }
  std::erase_if(known, [&](const std::string& name) { return !name.starts_with(word); });
  std::ranges::sort(known);
  known.erase(std::ranges::unique(known).begin(), known.end());
  return known;
}

}  // namespace headway::repl
