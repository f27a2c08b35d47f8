#include "runtime/data/rows.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/errors.hpp"
#include "runtime/base/text.hpp"
#include "runtime/data/fio_results.hpp"
#include "runtime/data/iostat.hpp"
#include "runtime/data/recognition.hpp"
#include "runtime/data/text_rows.hpp"

namespace headway::data {
namespace {

size_t position_of(const std::string& name, std::span<const std::string> header, const std::string& path,
                   uint64_t line) {
  const auto matches = [&](std::string_view cell) { return equal_ignoring_case(cell, name); };
  const auto count = std::ranges::count_if(header, matches);
  if (count == 1) return static_cast<size_t>(std::ranges::find_if(header, matches) - header.begin());
  if (count > 1)
    throw DataError(path, line, 0, fmt::format("{} columns are called '{}'; choose one by its number", count, name));
  const std::vector<std::string> names(header.begin(), header.end());
  const std::optional<std::string> similar = closest_word(name, names);
  const std::string advice =
      similar ? fmt::format("did you mean '{}'?", *similar) : "it has " + abbreviated(join_words(names, "and"), 200);
  throw DataError(path, line, 0,
                  fmt::format("{} has no column '{}'; {}", line > 0 ? "the header" : "this format", name, advice));
}

void refuse_fio_text(LineReader& lines) {
  for (const Line& line : lines.look_ahead(50)) {
    if (contains(line.text, ": (groupid="))
      throw DataError(lines.path(), 0, 0, "this is fio's report for people; run fio with --output-format=json");
  }
}

}  // namespace

void Rows::fail_at(uint64_t line, uint32_t column, const std::string& cause) const {
  throw DataError(path, line, column, cause);
}

std::vector<size_t> positions_in(std::span<const std::string> header, const graph::DataFile& file, uint64_t line) {
  std::vector<size_t> positions;
  for (const graph::Column& column : file.columns) {
    const auto* name = std::get_if<std::string>(&column.place);
    positions.push_back(name != nullptr ? position_of(*name, header, file.path, line)
                                        : std::get<uint32_t>(column.place) - 1);
  }
  return positions;
}

std::unique_ptr<Rows> open_rows(const graph::DataFile& file) {
  using graph::DataFormat;
  LineReader lines(file.path);
  const auto require_no_format = [&](std::string_view content) {
    if (file.format == DataFormat::Table) return;
    throw DataError(file.path, 0, 0,
                    fmt::format("this is {}, not a trace in the format '{}'; leave out the format", content,
                                spec_of(file.format).name));
  };
  if (is_json(lines)) {
    const JsonFile json(std::move(lines));
    if (json.kind == JsonFile::Kind::Iostat) {
      require_no_format("output of iostat");
      return iostat_rows(file, iostat_reports(json));
    }
    if (file.format != DataFormat::Fio) require_no_format("a result of fio");
    return fio_result_rows(file, json);
  }
  if (is_iostat(lines)) {
    require_no_format("output of iostat");
    return iostat_rows(file, iostat_reports(std::move(lines)));
  }
  refuse_fio_text(lines);
  if (file.format != DataFormat::Table) require_format(lines, file.format);
  if (file.format == DataFormat::Fio && is_fio_latency_log(lines)) return fio_latency_rows(file, std::move(lines));
  if (file.format == DataFormat::Blkparse || file.format == DataFormat::Fio || file.format == DataFormat::Disksim)
    return event_log_rows(file, std::move(lines));
  return delimited_rows(file, std::move(lines));
}

}  // namespace headway::data
