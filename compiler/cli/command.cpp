#include "compiler/cli/command.hpp"

#include <filesystem>
#include <set>

#include "compiler/cli/output.hpp"
#include "compiler/cli/progress.hpp"
#include "compiler/cli/repl_loop.hpp"
#include "compiler/cli/run_options.hpp"
#include "compiler/machine/print.hpp"
#include "compiler/study/study.hpp"
#include "runtime/base/output_file.hpp"
#include "runtime/base/text.hpp"
#include "runtime/data/byte_source.hpp"
#include "runtime/report/answers.hpp"
#include "runtime/report/graph_text.hpp"

namespace headway::cli {
namespace {

std::vector<std::string> data_files(const study::Agenda& agenda) {
  std::set<std::string> paths;
  for (const auto* items : {&agenda.items, &agenda.finds}) {
    for (const study::Agenda::Item& item : *items)
      paths.insert(item.variant.data_files.begin(), item.variant.data_files.end());
  }
  return {paths.begin(), paths.end()};
}

/// No report takes the place of a model, whether or not the command reads it.
void spare_models(const std::string& output) {
  if (equal_ignoring_case(std::filesystem::path(output).extension().string(), ".perf")) spare_content(output, "");
}

class Invocation {
 public:
  Invocation(const Console& console, sim::Monitor& monitor) : console_(console), monitor_(monitor) {}

  ExitStatus run(std::span<const std::string> words) {
    ExitStatus status = ExitStatus::BadInput;
    try {
      status = std::visit([this](const auto& parsed) { return carry_out(parsed); }, parse_arguments(words));
    } catch (const FileError& error) {
      workspace_.diagnostics.add({Problem::UnreadableFile, error.what()});
    } catch (const ClosedPipe&) {
      status = ExitStatus::ClosedPipe;
    }
    show_diagnostics();
    return status;
  }

 private:
  void show_diagnostics() {
    console_.err << render(std::exchange(workspace_.diagnostics, {}), workspace_.sources, console_.colour)
                 << std::flush;
  }

  /// Ranks that read different files would mix their results.
  void require_one_model(const graph::Graph& graph) const {
    const std::vector<std::string> hashes =
        console_.ranks->exchange(std::to_string(hash_text(report::graph_as_text(graph))));
    if (std::ranges::count(hashes, hashes.front()) != std::ssize(hashes))
      throw FileError("the ranks have read different models");
  }

  /// What comes through a pipe reaches one rank only, and the others would wait for it for ever. So the first rank
  /// passes on a model that comes that way, and no other file may.
  std::optional<FileId> load_on_every_rank(const std::string& path) {
    std::optional<FileId> file;
    if (console_.ranks->rank() == 0) {
      file = load_model(workspace_, path);
      if (!file) return std::nullopt;
    }
    const std::string piped =
        console_.ranks->exchange(file && data::is_stream(path) ? "+" + std::string(workspace_.sources.text(*file)) : "")
            .front();
    data::refuse_streams();
    if (file) return file;
    return piped.empty() ? load_model(workspace_, path) : workspace_.sources.add(path, piped.substr(1), Origin::File);
  }

  ExitStatus carry_out(const Information& information) {
    print(console_, information.text);
    return ExitStatus::Done;
  }

  ExitStatus carry_out(const UsageError& error) {
    workspace_.diagnostics.add({Problem::BadArguments, error.message}).help(error.hint);
    return ExitStatus::BadInput;
  }

  ExitStatus carry_out(const Arguments& arguments) {
    if (arguments.command != Command::Run && !console_.writes_results()) return ExitStatus::Done;
    if (arguments.command == Command::Inspect) return inspect_data(arguments);
    if (arguments.command == Command::Repl) {
      repl::Tools tools{workspace_, jit_, monitor_, run_options(arguments, workspace_).simulation};
      return workspace_.diagnostics.has_errors() ? ExitStatus::BadInput : run_repl(arguments, console_, tools);
    }
    std::optional<study::Model> model;
    const bool is_shared = arguments.command == Command::Run && console_.ranks != nullptr && console_.ranks->size() > 1;
    if (const auto file = is_shared ? load_on_every_rank(arguments.model) : load_model(workspace_, arguments.model))
      model.emplace(workspace_, *file, arguments.settings);

    study::RunOptions options = run_options(arguments, workspace_);
    if (!arguments.threads) options.simulation.threads = console_.cores.value_or(options.simulation.threads);
    options.simulation.ranks = console_.ranks;
    const Format format = arguments.command == Command::Run ? output_format(arguments, workspace_) : Format::Text;
    if (format == Format::Html) options.insight = study::Insight::Trace;
    if (arguments.explains) options.insight = study::Insight::Experiments;

    const std::optional<study::Agenda> agenda =
        model ? prepare(*model, arguments.scenario, options.simulation.threads, workspace_.diagnostics) : std::nullopt;

    if (!model || !agenda) return ExitStatus::BadInput;
    const graph::Graph& graph = *agenda->items.front().variant.graph;
    if (arguments.command == Command::Check) verify_data(workspace_, agenda->items.front().variant);
    if (workspace_.diagnostics.has_errors()) return ExitStatus::BadInput;
    if (arguments.output && console_.writes_results()) {
      prepare_output(*arguments.output, workspace_.sources.loaded_paths(), "model");
      prepare_output(*arguments.output, data_files(*agenda), "data");
      spare_models(*arguments.output);
    }
    show_diagnostics();
    if (arguments.command == Command::Emit)
      deliver(console_, arguments.output, emit(graph, arguments.stage, {arguments.without, {}, arguments.pass_count}));
    if (arguments.command != Command::Run) return ExitStatus::Done;
    if (console_.ranks != nullptr) require_one_model(graph);
    return run_model(arguments, {workspace_, *model, options, jit_, monitor_}, *agenda, format);
  }

  ExitStatus inspect_data(const Arguments& arguments) {
    const Format format = arguments.wants_model ? Format::Text : output_format(arguments, workspace_);
    if (format == Format::Csv)
      return carry_out(UsageError{"inspect does not write CSV", "--format json has the figures"});
    if (arguments.output) prepare_output(*arguments.output, arguments.data.paths, "data");
    if (arguments.output && !arguments.wants_model) spare_models(*arguments.output);
    const auto descriptions = describe(arguments.data, workspace_);
    if (!descriptions) return ExitStatus::BadInput;
    const inspect::Description& first = descriptions->front();
    if (arguments.wants_model && descriptions->size() > 1)
      return carry_out(UsageError{"--model takes one file, or several results of fio", ""});
    if (arguments.wants_model && first.model.empty())
      return carry_out(UsageError{"there is no model: " + first.why_no_model, ""});
    if (arguments.wants_model && arguments.output) spare_content(*arguments.output, first.model);
    deliver(console_, arguments.output, arguments.wants_model ? first.model : write_report(*descriptions, format));
    return ExitStatus::Done;
  }

  std::string emit(const graph::Graph& graph, Stage stage, const machine::Options& options) {
    switch (stage) {
      case Stage::Graph: return report::graph_as_text(graph);
      case Stage::Dot: return report::graph_as_dot(graph);
      case Stage::Machine: return as_text(build(graph, options).machine);
      case Stage::Passes: return build(graph, options).report;
      case Stage::Llvm: break;
    }
    return jit_.print(codegen::assemble(build(graph, options).machine));
  }

  /// A run with no answer leaves an earlier report in its place.
  void deliver_study(const std::optional<std::string>& path, const results::Study& study, Format format) const {
    const bool has_answer = !study.runs.empty() && study.runs.front().has_answer();
    const bool keeps_old = path && !has_answer && console_.writes_results() && holds_something(*path);
    if (keeps_old) {
      console_.err << "headway: '" << printable(*path)
                   << "' is left as it was, since this run has no answer; its report goes to standard output\n";
    }
    deliver(console_, keeps_old ? std::nullopt : path, write_report(study, format));
  }

  ExitStatus run_model(const Arguments& arguments, const study::Session& session, const study::Agenda& agenda,
                       Format format) {
    std::optional<ProgressLine> progress;
    if (console_.err_is_terminal && session.options.engines != study::Engines::Analytic)
      progress.emplace(console_.err, monitor_);
    const std::optional<results::Study> study = study::carry_out(session, agenda);
    progress.reset();
    if (!study) return monitor_.interrupted ? ExitStatus::Interrupted : ExitStatus::BadInput;
    deliver_study(arguments.output, *study, format);
    if (study->interrupted) return ExitStatus::Interrupted;
    const results::Run& base = study->runs.front();
    std::vector<std::string> faults = report::unmet_questions(*study);
    if (!base.has_answer()) faults = {"no answer: " + base.failure().reason};
    // Unless the report is on the screen already, say why the status is not 0.
    if (format != Format::Text || arguments.output || !console_.err_is_terminal) {
      for (const results::Fit& fit : study->fits) {
        for (const std::string& warning : fit.warnings)
          console_.err << "headway: warning: " << printable(warning) << "\n";
      }
      for (const std::string& fault : faults) console_.err << "headway: " << printable(fault) << "\n";
    }
    if (faults.empty()) return ExitStatus::Done;
    return base.has_answer() ? ExitStatus::Unmet : ExitStatus::NoAnswer;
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
