#include "runtime/data/recognition.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/errors.hpp"
#include "runtime/base/text.hpp"
#include "runtime/data/cell_reader.hpp"
#include "runtime/data/table_layout.hpp"
#include "runtime/data/text_rows.hpp"

namespace headway::data {
namespace {

using graph::DataFormat;

constexpr size_t lines_for_formats = 100;

bool is_whole(std::string_view cell) {
  if (cell.ends_with(".0")) cell.remove_suffix(2);
  return (!cell.empty() && std::ranges::all_of(cell, is_digit)) || is_spaced_number(cell);
}
bool is_operation_word(std::string_view cell) { return writes_by_name(cell) && !is_number(cell); }
bool is_file_time(std::string_view cell) { return is_whole(cell) && cell.size() == 18; }

/// The first rows of a file, taken as a table.
class Sample {
 public:
  explicit Sample(LineReader& lines) {
    for (const Line& line : lines.look_ahead(lines_for_formats)) {
      if (lines_.size() < lines_for_formats && !is_blank(line.text)) lines_.push_back(line);
    }
    if (lines_.empty()) return;
    try {
      layout_ = detect_layout({lines.path()}, lines_);
    } catch (const DataError&) {
      // The reader proper meets the fault again.
      return;
    }
    for (const Line& line : std::span(lines_).subspan(layout_.lines_before_data)) {
      if (is_comment(line.text)) continue;
      Cells& cells = rows_.emplace_back();
      split_cells(line.text, layout_.delimiter, cells);
      while (!cells.empty() && cells.back().empty()) cells.pop_back();
    }
  }
  Sample(const Sample&) = delete;
  Sample& operator=(const Sample&) = delete;

  /// The logs that say what they are.
  std::optional<DataFormat> evident_format() const {
    for (const Line& line : lines_) {
      const Cells cells = words_of(line.text);
      if (cells.size() == 4 && cells.front() == "fio" && cells.back() == "iolog") return DataFormat::Fio;
      if (is_blkparse_event(cells) && is_number(cells[3])) return DataFormat::Blkparse;
    }
    return std::nullopt;
  }

  /// One faulty row does not hide what a file is; reading it reports the row.
  template <class Test>
  bool mostly(Test test) const {
    return 10 * std::ranges::count_if(rows_, test) > 6 * std::ssize(rows_);
  }

  bool resembles(DataFormat format) const {
    if (format == DataFormat::Mqsim && resembles(DataFormat::Fio)) return false;
    return mostly([&](const Cells& row) { return fits(row, format); });
  }

  /// The names of the columns; a title above the rows is not that.
  std::span<const std::string> header() const {
    const bool is_title = std::ranges::count(layout_.header, "") + 1 >= std::ssize(layout_.header) ||
                          !mostly([&](const Cells& row) { return row.size() <= layout_.header.size(); });
    return is_title ? std::span<const std::string>() : layout_.header;
  }

 private:
  bool fits(const Cells& row, DataFormat format) const {
    const size_t width = row.size();
    const auto whole = [&](std::initializer_list<size_t> columns) {
      return std::ranges::all_of(columns, [&](size_t column) { return is_whole(row[column]); });
    };
    switch (format) {
      case DataFormat::Msr: return width == 7 && is_operation_word(row[3]) && whole({2, 4, 5});
      case DataFormat::Spc:
        return width >= 5 && is_operation_word(row[3]) && whole({0, 1, 2}) && !is_file_time(row[0]) &&
               is_number(row[4]);
      case DataFormat::Alibaba: return width == 5 && is_operation_word(row[1]) && whole({0, 2, 3, 4});
      case DataFormat::Twitter:
        return width >= 7 && is_operation_word(row[width - 2]) && is_number(row[0]) &&
               whole({width - 5, width - 4, width - 1});
      case DataFormat::Mqsim: return width == 5 && whole({0, 1, 2, 3}) && (row[4] == "0" || row[4] == "1");
      case DataFormat::Disksim: return width == 6 && is_operation_word(row[0]) && !is_number(row[1]) && whole({2, 3});
      case DataFormat::Fio: return width >= 4 && width <= 7 && whole({0, 1, 3}) && is_latency_row(row);
      case DataFormat::Blkparse:
      case DataFormat::Table: break;
    }
    return false;
  }

  /// Four numbers of which one is small could be anything, so it takes two more of fio's habits.
  bool is_latency_row(const Cells& row) const {
    if (layout_.delimiter == Delimiter::Spaces || (row[2] != "0" && row[2] != "1" && row[2] != "2")) return false;
    const std::array habits{contains(lines_.back().text, ", "), row.size() > 4, value_of_digits(row[3]) % 512 == 0};
    return std::ranges::count(habits, true) >= 2;
  }

  std::vector<Line> lines_;
  TableLayout layout_;
  /// Views into the lines.
  std::vector<Cells> rows_;
};

/// Only the size of its time stamps shows that rows laid out as MSR's are in its units.
std::optional<DataFormat> likeliest(const Sample& sample) {
  const bool has_file_times = sample.mostly([](const Cells& row) { return !row.empty() && is_file_time(row[0]); });
  for (const FormatSpec& spec : formats()) {
    if (sample.resembles(spec.format) && (spec.format != DataFormat::Msr || has_file_times)) return spec.format;
  }
  return std::nullopt;
}

/// A header may call the columns anything, except by the name of another.
void require_order(const std::string& path, std::span<const std::string> header, const FormatSpec& spec) {
  for (size_t i = 0; i < std::min(header.size(), spec.columns.size()); ++i) {
    for (const std::string_view name : {"time", "op", "offset", "size"}) {
      if (equal_ignoring_case(header[i], name) && spec.has(name) && spec.columns[i] != name) {
        throw DataError(path, 0, 0,
                        fmt::format("the header calls column {} '{}', but in the format '{}' that is '{}'; name the "
                                    "columns in place of a format",
                                    i + 1, header[i], spec.name, spec.columns[i]));
      }
    }
  }
}

}  // namespace

std::optional<Recognition> recognise_format(LineReader& lines) {
  const Sample sample(lines);
  if (const std::optional<DataFormat> evident = sample.evident_format()) return Recognition{*evident, false};
  const std::optional<DataFormat> format = likeliest(sample);
  const std::span<const std::string> header = sample.header();
  const bool is_published = format == DataFormat::Msr || (format == DataFormat::Alibaba && header.size() > 1 &&
                                                          header[0] == "device_id" && header[1] == "opcode");
  return format && (header.empty() || is_published) ? std::optional(Recognition{*format, true}) : std::nullopt;
}

void require_format(LineReader& lines, DataFormat format) {
  const Sample sample(lines);
  std::optional<DataFormat> found = sample.evident_format();
  if (!found) found = sample.resembles(format) ? format : likeliest(sample);
  if (!found && sample.resembles(DataFormat::Msr)) found = DataFormat::Msr;
  if (found && found != format) {
    throw DataError(lines.path(), 0, 0,
                    fmt::format("this file is laid out as the format '{0}' is, not as '{1}'; write format = {0}, or "
                                "name the columns in place of a format",
                                spec_of(*found).name, spec_of(format).name));
  }
  if (format != DataFormat::Fio && format != DataFormat::Blkparse)
    require_order(lines.path(), sample.header(), spec_of(format));
}

bool is_fio_latency_log(LineReader& lines) {
  const Sample sample(lines);
  return !sample.evident_format() && sample.resembles(DataFormat::Fio);
}

}  // namespace headway::data
