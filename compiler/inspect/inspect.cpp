#include "compiler/inspect/inspect.hpp"

#include <filesystem>

#include "compiler/inspect/kinds.hpp"
#include "compiler/study/run.hpp"
#include "runtime/data/recognition.hpp"
#include "runtime/data/table_reader.hpp"

namespace headway::inspect {
namespace {

data::Observations recorded_latencies(const graph::DataFile& trace) {
  graph::DataFile file{trace.path, {}, trace.format};
  data::Observations latencies;
  if (file.format != graph::DataFormat::Fio || std::ranges::count(data::open_rows(file)->header, "lat_ns") == 0)
    return latencies;
  const uint32_t column = file.want({"lat_ns"});
  for (data::TableReader table(file); table.next();) latencies.add(static_cast<double>(table.value(column)) * 1e-9);
  return latencies;
}

/// The trace is read as the model that --model prints would read it.
std::optional<Description> as_trace(const std::string& path, Guess guess, study::Workspace& workspace) {
  const std::string text = fmt::format(
      "workload io {{ arrivals = trace({},\n{}\n) }}\ndevice d : delay {{ service = 1 s }}\ntopology {{ io -> d }}\n",
      path_literal(path), guess.arguments);
  const std::optional<study::Variant> variant =
      study::Model(workspace, workspace.sources.add("--columns", text, Origin::CommandLine))
          .compile({}, workspace.diagnostics);
  if (!variant) return std::nullopt;
  graph::Trace trace = std::get<graph::Trace>(variant->graph->workloads.begin()->source);
  trace.file.path = path;
  const TraceProfile profile = profile_trace(trace, variant->graph->exprs);
  const data::Observations latencies = recorded_latencies(trace.file);
  if (latencies.count() > 0)
    guess.assumptions.emplace_back("Its second column is taken to be latencies in ns; before version 3, fio wrote us.");
  Description description = describe_trace(path, guess, profile, latencies);
  description.model = model_of_trace(path, guess, profile);
  return description;
}

std::optional<Description> describe_file(const std::string& path, const Request& request, study::Workspace& workspace) {
  data::LineReader lines(path);
  const bool is_told = request.format || request.columns;
  if (!is_told && data::is_iostat(lines)) return describe_iostat(path, data::iostat_reports(std::move(lines)));
  std::optional<graph::DataFormat> format = request.format;
  Guess guess{request.columns.value_or(""), {}};
  if (const std::optional<data::Recognition> found = is_told ? std::nullopt : data::recognise_format(lines)) {
    format = found->format;
    if (found->is_guess) guess.assumptions.emplace_back("The format is taken from the look of the columns.");
  } else if (!is_told) {
    const Preview preview = preview_of(path);
    guess = guess_columns(preview);
    if (guess.arguments.empty()) return describe_table(path, preview);
  }
  if (format)
    guess.arguments = fmt::format("format = {}{}{}", data::spec_of(*format).name, guess.arguments.empty() ? "" : ", ",
                                  guess.arguments);
  return as_trace(path, std::move(guess), workspace);
}

}  // namespace

std::optional<std::vector<Description>> describe(const Request& request, study::Workspace& workspace) {
  std::vector<Description> descriptions;
  study::report_faults(workspace.sources, workspace.diagnostics, [&] {
    std::vector<FioFile> of_fio;
    for (const std::string& path : request.paths) {
      data::require_readable(path);
      if (std::error_code ignored; !std::filesystem::is_regular_file(path, ignored))
        throw FileError(
            fmt::format("'{}' is not a file, and inspect reads its data more than once; save it first", path));
      if (data::LineReader lines(path); data::is_json(lines)) {
        const data::JsonFile json(std::move(lines));
        if (json.kind == data::JsonFile::Kind::Fio) {
          of_fio.push_back({path, data::read_fio_results(json)});
        } else {
          descriptions.push_back(describe_iostat(path, data::iostat_reports(json)));
        }
      } else if (std::optional<Description> description = describe_file(path, request, workspace)) {
        descriptions.push_back(std::move(*description));
      }
    }
    if (!of_fio.empty()) descriptions.push_back(describe_fio_results(of_fio));
  });
  return workspace.diagnostics.has_errors() ? std::nullopt : std::optional(std::move(descriptions));
}

}  // namespace headway::inspect
