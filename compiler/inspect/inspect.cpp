#include "compiler/inspect/inspect.hpp"

#include <filesystem>

#include "compiler/inspect/kinds.hpp"
#include "compiler/study/run.hpp"
#include "runtime/data/event_logs.hpp"
#include "runtime/data/fio_results.hpp"
#include "runtime/data/formats.hpp"
#include "runtime/data/iostat.hpp"

namespace headway::inspect {
namespace {

std::optional<graph::DataFormat> log_format(data::LineReader& lines) {
  data::Cells cells;
  for (const data::Line& line : lines.look_ahead(100)) {
    split_plain_cells(line.text, data::Delimiter::Spaces, cells);
    if (cells.size() == 4 && cells.front() == "fio" && cells.back() == "iolog") return graph::DataFormat::Fio;
    if (data::is_blkparse_event(cells) && data::is_number(cells[3])) return graph::DataFormat::Blkparse;
  }
  return std::nullopt;
}

/// The trace is read as the model that --model prints would read it.
std::optional<Description> as_trace(const std::string& path, const Guess& guess, study::Workspace& workspace) {
  const std::string text = fmt::format(
      "workload io {{ arrivals = trace({},\n{}\n) }}\ndevice d : delay {{ service = 1 s }}\ntopology {{ io -> d }}\n",
      path_literal(path), guess.arguments);
  const std::optional<study::Variant> variant =
      study::Model(workspace, workspace.sources.add("--columns", text, Origin::CommandLine))
          .compile({}, workspace.diagnostics);
  if (!variant) return std::nullopt;
  graph::Trace trace = std::get<graph::Trace>(variant->graph->workloads.begin()->source);
  trace.file.path = path;
  const profile::TraceProfile profile = profile::profile_trace(trace, variant->graph->exprs);
  Description description = describe_trace(path, guess, profile);
  description.model = model_of_trace(path, guess, profile);
  return description;
}

std::optional<Description> describe_file(const std::string& path, const Request& request, study::Workspace& workspace) {
  data::LineReader lines(path);
  const bool is_told = request.format || request.columns;
  if (!is_told && data::is_iostat(lines)) return describe_iostat(path);
  std::optional<graph::DataFormat> format = is_told ? request.format : log_format(lines);
  Guess guess{request.columns.value_or(""), {}};
  if (!is_told && !format) {
    const Preview preview = preview_of(path);
    format = recognise_format(preview);
    if (!format) guess = guess_columns(preview);
    if (!format && guess.arguments.empty()) return describe_table(path, preview);
    if (format) guess.assumptions.emplace_back("The format is taken from the look of the columns.");
  }
  if (format)
    guess.arguments = fmt::format("format = {}{}{}", data::spec_of(*format).name, guess.arguments.empty() ? "" : ", ",
                                  guess.arguments);
  return as_trace(path, guess, workspace);
}

}  // namespace

std::optional<std::vector<Description>> describe(const Request& request, study::Workspace& workspace) {
  std::vector<Description> descriptions;
  study::report_faults(workspace.sources, workspace.diagnostics, [&] {
    std::vector<std::string> of_fio;
    for (const std::string& path : request.paths) {
      data::require_readable(path);
      if (std::error_code ignored; !std::filesystem::is_regular_file(path, ignored))
        throw FileError(
            fmt::format("'{}' is not a file, and inspect reads its data more than once; save it first", path));
      if (data::LineReader lines(path); data::is_json(lines)) {
        of_fio.push_back(path);
      } else if (std::optional<Description> description = describe_file(path, request, workspace)) {
        descriptions.push_back(std::move(*description));
      }
    }
    if (!of_fio.empty()) descriptions.push_back(describe_fio_results(of_fio));
  });
  return workspace.diagnostics.has_errors() ? std::nullopt : std::optional(std::move(descriptions));
}

}  // namespace headway::inspect
