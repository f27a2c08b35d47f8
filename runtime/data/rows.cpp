#include "runtime/data/rows.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/errors.hpp"
#include "runtime/base/text.hpp"
#include "runtime/data/delimited_rows.hpp"
#include "runtime/data/event_logs.hpp"
#include "runtime/data/fio_results.hpp"
#include "runtime/data/iostat.hpp"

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

}  // namespace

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
  const bool is_open = file.format == DataFormat::Table;
  if ((is_open || file.format == DataFormat::Fio) && is_json(lines)) return fio_result_rows(file, std::move(lines));
  if (is_open && is_iostat(lines)) return iostat_rows(file, std::move(lines));
  if (file.format == DataFormat::Blkparse) return blkparse_rows(file, std::move(lines));
  if (file.format == DataFormat::Fio) return fio_log_rows(file, std::move(lines));
  if (file.format == DataFormat::Disksim) return disksim_rows(file, std::move(lines));
  return delimited_rows(file, std::move(lines));
}

}  // namespace headway::data
