#include "compiler/cli/command.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "compiler/cli/output_file.hpp"
#include "compiler/cli/progress.hpp"
#include "compiler/cli/run_options.hpp"
#include "runtime/base/text.hpp"
#include "runtime/report/graph_dot.hpp"
#include "runtime/report/graph_text.hpp"
#include "runtime/report/json.hpp"
#include "runtime/report/text.hpp"

namespace headway::cli {
namespace {

class Invocation {
 public:
  Invocation(const Console& console, sim::Monitor& monitor) : console_(console), monitor_(monitor) {}

  ExitStatus run(std::span<const std::string> words) {
    ExitStatus status = ExitStatus::BadInput;
    try {
      status = std::visit([this](const auto& parsed) { return carry_out(parsed); }, parse_arguments(words));
    } catch (const FileError& error) {
      workspace_.diagnostics.add({Problem::UnreadableFile, error.what()});
    }
    show_diagnostics();
    return status;
  }

 private:
  void show_diagnostics() {
    console_.err << render(std::exchange(workspace_.diagnostics, {}), workspace_.sources, console_.colour)
                 << std::flush;
  }

  void print(const std::string& text) {
    if (!(console_.out << text << std::flush)) throw FileError("cannot write to standard output");
  }

  void deliver(const Arguments& arguments, const std::string& text) {
    if (!arguments.output) {
      print(text);
      return;
    }
    try {
      write_file(*arguments.output, text);
    } catch (const FileError& error) {
      print(text);
      throw FileError(std::string(error.what()) + "; the results went to standard output instead");
    }
  }

  ExitStatus carry_out(const Information& information) {
    print(information.text);
    return ExitStatus::Done;
  }

  ExitStatus carry_out(const UsageError& error) {
    workspace_.diagnostics.add({Problem::BadArguments, error.message}).help(error.hint);
    return ExitStatus::BadInput;
  }

  ExitStatus carry_out(const Arguments& arguments) {
    const std::optional<FileId> model = load_model(workspace_, arguments.model);
    const std::shared_ptr<const graph::Graph> graph = model ? compile(workspace_, *model, arguments.settings) : nullptr;
    const study::RunOptions options = run_options(arguments, workspace_);
    const Format format = arguments.command == Command::Run ? output_format(arguments, workspace_) : Format::Text;
    if (graph && arguments.command == Command::Check) verify_traces(workspace_, *graph);
    if (workspace_.diagnostics.has_errors()) return ExitStatus::BadInput;
    if (arguments.output) prepare_output(*arguments.output, arguments.model);
    show_diagnostics();
    if (arguments.command == Command::Emit) deliver(arguments, emit(*graph, arguments.stage));
    return arguments.command == Command::Run ? run_model(arguments, graph, options, format) : ExitStatus::Done;
  }

  static void prepare_output(const std::string& path, const std::string& model) {
    std::error_code ignored;
    if (std::filesystem::equivalent(path, model, ignored))
      throw FileError(fmt::format("will not write over the model '{}'", model));
    require_writable(path);
  }

  std::string emit(const graph::Graph& graph, Stage stage) {
    if (stage == Stage::Llvm) return jit_.print(codegen::plan(graph));
    return stage == Stage::Dot ? report::graph_as_dot(graph) : report::graph_as_text(graph);
  }

  ExitStatus run_model(const Arguments& arguments, const std::shared_ptr<const graph::Graph>& graph,
                       const study::RunOptions& options, Format format) {
    std::optional<ProgressLine> progress;
    if (console_.err_is_terminal && options.engines != study::Engines::Analytic)
      progress.emplace(console_.err, monitor_);
    const std::optional<results::Run> base = study::run(workspace_, graph, options, jit_, monitor_);
    progress.reset();
    if (!base) return ExitStatus::BadInput;
    const results::Study study{arguments.model, {*base}};
    deliver(arguments, format == Format::Json ? report::as_json(study) : report::as_text(study));
    if (base->simulated && base->simulated->interrupted) return ExitStatus::Interrupted;
    if (base->has_answer()) return ExitStatus::Done;
    // Unless the report is on the screen already, say why the status is not 0.
    if (format != Format::Text || arguments.output || !console_.err_is_terminal) {
      const std::string reason =
          base->simulated ? base->simulated->reason : base->analytic.value_or(results::Analytic()).reason;
      console_.err << "headway: no answer: " << printable(reason) << "\n";
    }
    return ExitStatus::NoAnswer;
  }

  const Console& console_;
  sim::Monitor& monitor_;
  study::Workspace workspace_;
  codegen::Jit jit_;
};

}  // namespace

ExitStatus run_command(std::span<const std::string> words, const Console& console, sim::Monitor& monitor) {
  try {
    return Invocation(console, monitor).run(words);
  } catch (const std::exception& error) {
    console.err << "headway: internal error: " << printable(error.what())
                << "\nThis is a bug in Headway, not in the model.\n";
    return ExitStatus::Bug;
  }
}

}  // namespace headway::cli
