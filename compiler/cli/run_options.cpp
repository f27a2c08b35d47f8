#include "compiler/cli/run_options.hpp"

#include <fmt/core.h>

#include <charconv>
#include <filesystem>

#include "runtime/base/limits.hpp"
#include "runtime/base/parallel.hpp"
#include "runtime/base/text.hpp"

namespace headway::cli {
namespace {

using Text = std::optional<std::string>;

class FlagReader {
 public:
  explicit FlagReader(study::Workspace& workspace) : workspace_(workspace) {}

  std::optional<double> number(const std::string& flag, const Text& text, Dimension dimension, graph::Bounds bounds,
                               std::string_view rule) {
    if (!text) return std::nullopt;
    const std::optional<double> value = evaluate_flag(workspace_, flag, *text, dimension);
    if (!value || bounds.allow(*value)) return value;
    workspace_.diagnostics.add({Problem::OutOfRange, fmt::format("{} must be {}, not {}", flag, rule, *text)});
    return std::nullopt;
  }

  std::optional<uint64_t> count(const std::string& flag, const Text& text, double least, double most) {
    const std::string rule = fmt::format("a whole number from {} to {}", format_number(least), format_number(most));
    const std::optional<double> value = number(flag, text, dimensions::none, {least, most, true}, rule);
    return value ? std::optional(static_cast<uint64_t>(*value)) : std::nullopt;
  }

  /// A seed may have more digits than a double.
  std::optional<uint64_t> seed(const Text& text) {
    uint64_t value = 0;
    const std::string digits = text.value_or("");
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
    return error == std::errc() && *end == '\0' ? std::optional(value) : count("--seed", text, 0, limits::whole_number);
  }

 private:
  study::Workspace& workspace_;
};

}  // namespace

study::RunOptions run_options(const Arguments& arguments, study::Workspace& workspace) {
  constexpr double longest = 1e15;
  FlagReader read(workspace);
  sim::Options options;
  options.seed = read.seed(arguments.seed).value_or(options.seed);
  options.threads =
      static_cast<unsigned>(read.count("--threads", arguments.threads, 1, 4096).value_or(available_cores()));
  options.precision = read.number("--precision", arguments.precision, dimensions::none, {1e-9, 0.5, false},
                                  "a share such as 1% or 0.01, at most 50%")
                          .value_or(options.precision);
  options.requests = read.count("--requests", arguments.requests, 1, 1e12);
  options.replications = read.count("--replications", arguments.replications, 1, limits::replications);
  options.duration = read.number("--duration", arguments.duration, dimensions::time, {1e-15, longest, false},
                                 "more than 0, and at most 1e15 s");
  options.warm_up =
      read.number("--warmup", arguments.warm_up, dimensions::time, {0, longest, false}, "from 0 to 1e15 s");
  if (options.duration && options.warm_up >= options.duration) {
    workspace.diagnostics.add({Problem::OutOfRange, "--warmup must be shorter than --duration, which includes it"});
  }
  return {arguments.engines, options, arguments.without};
}

Format output_format(const Arguments& arguments, study::Workspace& workspace) {
  if (arguments.format || !arguments.output) return arguments.format.value_or(Format::Text);
  const std::string ending = std::filesystem::path(*arguments.output).extension().string();
  for (const auto& [known, format] : {std::pair(".json", Format::Json),
                                      {".csv", Format::Csv},
                                      {".md", Format::Markdown},
                                      {".html", Format::Html},
                                      {".htm", Format::Html}}) {
    if (equal_ignoring_case(ending, known)) return format;
  }
  if (!ending.empty() && !equal_ignoring_case(ending, ".txt")) {
    workspace.diagnostics
        .add({Problem::BadArguments, fmt::format("there is no format for a file that ends in '{}'", ending)})
        .help("end it in .txt, .json, .csv, .md or .html, or give --format");
  }
  return Format::Text;
}

}  // namespace headway::cli
