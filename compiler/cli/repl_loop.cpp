#include "compiler/cli/repl_loop.hpp"

#include <istream>

#include "compiler/cli/progress.hpp"
#include "compiler/repl/interpreter.hpp"
#include "compiler/repl/line_editor.hpp"

namespace headway::cli {
namespace {

using Outcome = repl::LineEditor::Outcome;

class Loop {
 public:
  Loop(const Console& console, repl::Tools& tools) : console_(console), tools_(tools), interpreter_(tools) {}

  /// Whether it went without an error.
  bool execute(const std::string& input) {
    std::optional<ProgressLine> progress;
    if (console_.err_is_terminal) progress.emplace(console_.err, tools_.monitor);
    const std::string output = interpreter_.execute(input);
    progress.reset();
    const Diagnostics all = std::exchange(tools_.workspace.diagnostics, {});
    Diagnostics shown;
    for (const Diagnostic& diagnostic : all.all()) {
      if (diagnostic.problem != Problem::UnusedDevice) shown.add(diagnostic);
    }
    console_.err << render(shown, tools_.workspace.sources, console_.colour) << std::flush;
    console_.out << output << std::flush;
    return !shown.has_errors();
  }

  ExitStatus run() {
    if (console_.is_interactive) {
      editor_.emplace([this](std::string_view word) { return interpreter_.completions(word); }, console_.history_file);
      tools_.monitor.outlasts_interrupts = true;
      console_.out << "Type a metric, a change such as 'rate = 75/s', or 'help'.\n" << std::flush;
    }
    bool sound = true;
    std::string input;
    for (Outcome outcome = Outcome::Line; outcome != Outcome::End && !interpreter_.has_quit();) {
      std::string line;
      outcome = read(input.empty() ? "> " : "  ", line);
      input = outcome == Outcome::Interrupted ? "" : input + (input.empty() ? "" : "\n") + line;
      if (outcome == Outcome::Line && repl::is_unfinished(input)) continue;
      sound = execute(std::exchange(input, "")) && sound;
      if (!console_.out) throw FileError("cannot write to standard output");
      if (!editor_ && tools_.monitor.interrupted) return ExitStatus::Interrupted;
    }
    return sound || editor_ ? ExitStatus::Done : ExitStatus::BadInput;
  }

 private:
  Outcome read(const std::string& prompt, std::string& line) {
    if (editor_) {
      const Outcome outcome = editor_->read(prompt, line);
      if (outcome != Outcome::Line) console_.out << "\n" << std::flush;
      return outcome;
    }
    if (console_.in == nullptr || !std::getline(*console_.in, line)) return Outcome::End;
    if (line.starts_with("\xEF\xBB\xBF")) line.erase(0, 3);
    if (line.ends_with('\r')) line.pop_back();
    return Outcome::Line;
  }

  const Console& console_;
  repl::Tools& tools_;
  repl::Interpreter interpreter_;
  std::optional<repl::LineEditor> editor_;
};

}  // namespace

ExitStatus run_repl(const Arguments& arguments, const Console& console, repl::Tools& tools) {
  Loop loop(console, tools);
  if (!arguments.model.empty() && !loop.execute(":load \"" + arguments.model + "\"")) return ExitStatus::BadInput;
  for (const std::string& setting : arguments.settings) {
    if (!loop.execute(setting)) return ExitStatus::BadInput;
  }
  return loop.run();
}

}  // namespace headway::cli
