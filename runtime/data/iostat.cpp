#include "runtime/data/iostat.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "runtime/base/errors.hpp"
#include "runtime/base/text.hpp"
#include "runtime/data/stamps.hpp"

namespace headway::data {
namespace {

constexpr size_t lines_examined = 30;

Cells words_of(std::string_view line) {
  Cells cells;
  split_plain_cells(line, Delimiter::Spaces, cells);
  return cells;
}

bool is_header(const Cells& cells) {
  return !cells.empty() && (cells.front() == "Device" || cells.front() == "Device:") &&
         std::ranges::count(cells, "%util") == 1;
}

class IostatRows final : public Rows {
 public:
  IostatRows(const graph::DataFile& file, LineReader lines) : lines_(std::move(lines)) {
    uint64_t header_line = 0;
    for (const Line& line : lines_.look_ahead(lines_examined)) {
      const Cells cells = words_of(line.text);
      if (header.empty() && is_header(cells)) {
        header.assign(cells.begin(), cells.end());
        header_line = line.number;
      } else if (cells.size() > 1 && cells.back().find(',') != std::string_view::npos && is_number(cells.back())) {
        decimal_mark = DecimalMark::Comma;
      }
    }
    header.front() = "device";
    header.emplace_back("report");
    positions = positions_in(header, file, header_line);
  }

  bool next(Row& row) override {
    for (std::string_view text; lines_.next(text);) {
      row = {lines_.line_number(), words_of(text)};
      if (is_header(row.cells)) {
        if (!std::equal(row.cells.begin() + 1, row.cells.end(), header.begin() + 1, header.end() - 1))
          throw DataError(lines_.path(), row.line, 0, "this report has other columns than the first");
        report_ = std::to_string(++reports_);
        in_report_ = true;
      } else if (row.cells.empty() || row.cells.front() == "avg-cpu:" || is_stamp(trimmed(text))) {
        in_report_ = false;
      } else if (in_report_ && complete(row)) {
        return true;
      }
    }
    return false;
  }

 private:
  /// Old versions put a long name on a line of its own.
  bool complete(Row& row) {
    if (row.cells.size() == 1 && !std::exchange(name_is_waiting_, true)) {
      long_name_ = row.cells.front();
      return false;
    }
    if (std::exchange(name_is_waiting_, false)) row.cells.insert(row.cells.begin(), long_name_);
    if (row.cells.size() + 1 != header.size()) {
      throw DataError(
          lines_.path(), row.line, 0,
          fmt::format("this row has {} columns, but the report has {}", row.cells.size(), header.size() - 1));
    }
    row.cells.emplace_back(report_);
    return true;
  }

  LineReader lines_;
  uint64_t reports_ = 0;
  std::string report_;
  bool in_report_ = false;
  std::string long_name_;
  bool name_is_waiting_ = false;
};

}  // namespace

bool is_iostat(LineReader& lines) {
  const std::deque<Line>& first = lines.look_ahead(lines_examined);
  return std::any_of(first.begin(), first.begin() + static_cast<ptrdiff_t>(std::min(first.size(), lines_examined)),
                     [](const Line& line) { return is_header(words_of(line.text)); });
}

std::unique_ptr<Rows> iostat_rows(const graph::DataFile& file, LineReader lines) {
  return std::make_unique<IostatRows>(file, std::move(lines));
}

}  // namespace headway::data
