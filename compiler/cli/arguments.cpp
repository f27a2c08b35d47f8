#include "compiler/cli/arguments.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "compiler/devices/kinds.hpp"
#include "runtime/base/text.hpp"
#include "runtime/data/formats.hpp"

namespace headway::cli {
namespace {

constexpr std::string_view overview = R"(Example:
  device disk : queue { service = exponential(8 ms) }
  workload clients { arrivals = poisson(100/s) }
  topology { clients -> disk }

Save that as disk.perf, and try: headway run disk.perf
'headway COMMAND --help' lists a command's flags.)";

constexpr std::string_view about_run =
    R"(By default the simulator finds the end of the warm-up itself, and runs until each
workload's mean response is known to --precision at 95% confidence. With
--requests, --duration or finite arrivals it measures from an empty system.

Examples:
  headway run shop.perf --set 'rate=300/s'
  headway run shop.perf --engine sim --duration 1h --replications 10 -o peak.json

Exit status: 0 done; 1 an expect or a find failed; 2 an error in the model, a data
file or the command line; 3 the base run has no answer (overloaded, or beyond the
engine asked for); 130 interrupted.)";

std::string property_help() {
  std::string text;
  const auto list = [&](const check::PropertyTable& properties) {
    for (const check::PropertySpec& spec : properties) text += fmt::format("  {:<19}{}\n", spec.name, spec.help);
  };
  for (const devices::KindSpec& kind : devices::kinds()) {
    if (kind.use == devices::Use::Set) continue;
    text += fmt::format("device NAME : {} ({})\n", kind.name, kind.help);
    list(kind.properties);
  }
  text += "workload NAME\n";
  list(check::workload_properties());
  return text;
}

size_t position_of(const std::string& given, const std::vector<std::string>& names, const std::string& demand) {
  const auto found = std::ranges::find(names, given);
  if (found == names.end())
    throw CLI::ValidationError(fmt::format("{} {}, not '{}'", demand, join_words(names, "or"), given));
  return static_cast<size_t>(found - names.begin());
}

/// The names are in the order of the values of `Choice`.
template <class Choice, class Target>
void add_choice(CLI::App& command, const std::string& flag, Target& target, const std::vector<std::string>& names,
                const std::string& help) {
  const auto take = [=, &target](const std::string& given) {
    target = static_cast<Choice>(position_of(given, names, flag + " must be"));
  };
  command.add_option_function<std::string>(flag, take, help)->type_name(fmt::format("{}", fmt::join(names, "|")));
}

void add_text(CLI::App& command, const std::string& flag, std::optional<std::string>& target, const std::string& value,
              const std::string& help) {
  const auto take = [&target](const std::string& text) { target = text; };
  command.add_option_function<std::string>(flag, take, help)->type_name(value);
}

void add_without(CLI::App& command, Arguments& arguments) {
  std::vector<std::string> names;
  for (const machine::Pass& pass : machine::passes) names.emplace_back(pass.name);
  const auto take = [names, &arguments](const std::vector<std::string>& given) {
    for (const std::string& name : given) arguments.without.emplace(position_of(name, names, "--without takes"));
  };
  const std::string help = "Leave out passes of the compiler; 'emit --stage passes' lists them";
  command.add_option_function<std::vector<std::string>>("--without", take, help)
      ->type_name("PASS,...")
      ->delimiter(',')
      ->allow_extra_args(false);
}

CLI::App& add_command(CLI::App& app, const std::string& name, const std::string& help, Command command,
                      Arguments& arguments) {
  CLI::App& added = *app.add_subcommand(name, help);
  added.allow_extras();
  added.callback([command, &arguments] { arguments.command = command; });
  added.add_option("FILE", arguments.model, "The model, a .perf file")->type_name("");
  added.add_option("--set", arguments.settings, "Change a param; may be repeated")
      ->type_name("NAME=VALUE")
      ->allow_extra_args(false);
  return added;
}

void add_inspect(CLI::App& app, Arguments& arguments) {
  CLI::App& inspect = *app.add_subcommand("inspect", "Describe a trace, results of fio, or output of iostat -x");
  inspect.allow_extras();
  inspect.callback([&arguments] { arguments.command = Command::Inspect; });
  inspect.add_option("DATA", arguments.data.paths, "One or more files; results of fio are taken together")
      ->type_name("");
  inspect.add_flag("--model", arguments.wants_model, "Print a model to start from, in place of the description");
  add_text(inspect, "--columns", arguments.data.columns, "TEXT", "Arguments of trace(), in place of a guess");
  const auto take = [&arguments](const std::vector<std::string>& given) {
    const std::map<std::string, Format> outputs{
        {"text", Format::Text}, {"json", Format::Json}, {"md", Format::Markdown}, {"html", Format::Html}};
    for (const std::string& name : given) {
      const auto of_trace = std::ranges::find(data::formats(), name, &data::FormatSpec::name);
      if (outputs.contains(name)) {
        arguments.format = outputs.at(name);
      } else if (of_trace != data::formats().end()) {
        arguments.data.format = of_trace->format;
      } else {
        throw CLI::ValidationError(fmt::format("--format has no '{}'; see 'headway inspect --help'", name));
      }
    }
  };
  std::vector<std::string> names;
  for (const data::FormatSpec& spec : data::formats()) names.emplace_back(spec.name);
  inspect
      .add_option_function<std::vector<std::string>>(
          "--format", take, "Of the output: text, json, md or html. Of a trace: " + join_words(names, "or"))
      ->type_name("NAME")
      ->allow_extra_args(false);
  add_text(inspect, "-o,--output", arguments.output, "FILE", "Write there, in the format that its ending names");
  inspect.footer(R"(Examples:
  headway inspect sda.txt --model > sda.perf
  headway inspect log.csv --columns 'time = column(1) * 1 ms, key = column("url")')");
}

void add_commands(CLI::App& app, Arguments& arguments) {
  CLI::App& run =
      add_command(app, "run", "Solve and simulate a model, and compare the answers", Command::Run, arguments);
  run.footer(std::string(about_run));
  add_choice<study::Engines>(run, "--engine", arguments.engines, {"both", "analytic", "sim"},
                             "Default: both, as far as they apply");
  add_choice<Format>(run, "--format", arguments.format, {"text", "json", "csv", "md", "html"},
                     "Default: text; json and csv have every metric");
  add_text(run, "--scenario", arguments.scenario, "NAME", "Run only this one, in place of the base run");
  add_text(run, "-o,--output", arguments.output, "FILE", "Write there, in the format that its ending names");
  run.add_flag("--explain", arguments.explains, "Show what makes the tail, and what faster devices would gain");
  run.option_defaults()->group("Simulation");
  add_text(run, "--precision", arguments.precision, "SHARE", "Wanted for each mean response (default 1%)");
  add_text(run, "--requests", arguments.requests, "N", "Issue this many in all, such as 1e8, and let them finish");
  add_text(run, "--duration", arguments.duration, "TIME", "Stop at this simulated time, such as 10min");
  add_text(run, "--warmup", arguments.warm_up, "TIME", "Measure only from this simulated time on");
  add_text(run, "--replications", arguments.replications, "N", "Independent runs");
  add_text(run, "--seed", arguments.seed, "N", "Default: 1");
  add_text(run, "--threads", arguments.threads, "N", "Default: all cores; the results do not depend on it");
  add_without(run, arguments);

  add_command(app, "check", "Look for errors in a model and its data, without running it", Command::Check, arguments)
      .footer(property_help);

  CLI::App& repl =
      add_command(app, "repl", "Change a model and ask questions of it, line by line", Command::Repl, arguments);
  repl.footer("FILE is optional. Type 'help' there for its commands; it reads piped input too.");
  add_text(repl, "--precision", arguments.precision, "SHARE", "Wanted for each simulated mean response (default 1%)");
  add_text(repl, "--seed", arguments.seed, "N", "Default: 1");
  add_text(repl, "--threads", arguments.threads, "N", "Default: all cores");

  CLI::App& emit = add_command(app, "emit", "Show what a model compiles to", Command::Emit, arguments);
  add_choice<Stage>(
      emit, "--stage", arguments.stage, {"graph", "dot", "machine", "llvm", "passes"},
      "The graph as text (default) or for Graphviz; the simulator's machine, what each pass did to it, or its IR");
  std::vector<std::string> points{"expand"};
  for (const machine::Pass& pass : machine::passes) points.emplace_back(pass.name);
  add_choice<size_t>(emit, "--after", arguments.pass_count, points, "Stop after this pass (default: the last)");
  add_without(emit, arguments);
  add_text(emit, "-o,--output", arguments.output, "FILE", "Write there");

  add_inspect(app, arguments);
}

UsageError unexpected_word(const CLI::App& command, const std::string& word) {
  std::vector<std::string> known;
  for (const CLI::App* subcommand : command.get_subcommands({})) known.push_back(subcommand->get_name());
  for (const CLI::Option* option : command.get_options()) known.push_back(option->get_name());
  const bool is_top = command.get_parent() == nullptr;
  const std::string invocation = is_top ? "headway" : "headway " + command.get_name();
  std::string hint = fmt::format("see '{} --help'", invocation);
  if (!is_top && !word.starts_with('-')) hint = "a value with a space in it needs quotes, as in --duration '90 s'";
  if (is_top && word.ends_with(".perf")) hint = fmt::format("did you mean 'headway run {}'?", word);
  if (const auto similar = closest_word(word.substr(0, word.find('=')), known))
    hint = fmt::format("did you mean '{}'?", *similar);
  if (word.starts_with('-')) return {fmt::format("'{}' has no flag '{}'", invocation, word), hint};
  return {fmt::format("{} '{}'", is_top ? "there is no command" : "unexpected argument", word), hint};
}

}  // namespace

std::variant<Arguments, Information, UsageError> parse_arguments(std::span<const std::string> words) {
  Arguments arguments;
  CLI::App app("Headway answers questions about a performance model, by queueing theory and by simulation.", "headway");
  app.set_version_flag("--version", "headway " HEADWAY_VERSION, "Print the version");
  app.require_subcommand(0, 1);
  app.allow_extras();
  add_commands(app, arguments);
  app.footer(std::string(overview));
  try {
    app.parse(std::vector<std::string>(words.rbegin(), words.rend()));
  } catch (const CLI::CallForHelp&) {
    return Information{app.help()};
  } catch (const CLI::CallForVersion& version) {
    return Information{std::string(version.what()) + "\n"};
  } catch (const CLI::ParseError& error) {
    return UsageError{error.what(), ""};
  }
  if (!app.remaining().empty()) return unexpected_word(app, app.remaining().front());
  if (app.get_subcommands().empty())
    return UsageError{"there is no command", "try 'headway run FILE', or see 'headway --help'"};
  const CLI::App& command = *app.get_subcommands().front();
  if (!command.remaining().empty()) return unexpected_word(command, command.remaining().front());
  if (arguments.command == Command::Inspect && arguments.data.paths.empty())
    return UsageError{"'headway inspect' needs a data file", ""};
  if (arguments.model.empty() && arguments.command != Command::Repl && arguments.command != Command::Inspect)
    return UsageError{fmt::format("'headway {}' needs a model file", command.get_name()), ""};
  if (arguments.explains && arguments.engines == study::Engines::Analytic)
    return UsageError{"--explain needs the simulator, since theory has no critical path",
                      "leave out '--engine analytic'"};
  return arguments;
}

}  // namespace headway::cli
