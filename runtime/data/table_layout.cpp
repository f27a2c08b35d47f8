#include "runtime/data/table_layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "runtime/base/errors.hpp"
#include "runtime/base/text.hpp"
#include "runtime/data/stamps.hpp"

namespace headway::data {
namespace {

Cells cells_of(const Line& line, Delimiter delimiter) {
  Cells cells;
  split_cells(line.text, delimiter, cells);
  return cells;
}

bool is_value(std::string_view cell) { return is_number(cell) || is_stamp(cell); }
bool is_value_in_cell(std::string_view cell) { return is_value(cell) || is_spaced_number(cell); }

/// The first delimiter that splits most of the lines with a number in them. Commas come late, as they may be decimal.
Delimiter detect_delimiter(std::span<const Line> lines) {
  for (const Delimiter delimiter :
       {Delimiter::Tab, Delimiter::Semicolon, Delimiter::Bar, Delimiter::Comma, Delimiter::Spaces}) {
    size_t split = 0;
    size_t unsplit = 0;
    for (const Line& line : lines) {
      const Cells cells = cells_of(line, delimiter);
      // In "1,<tab>2" the tab is padding.
      const bool pads = delimiter == Delimiter::Tab && !cells.empty() && cells.front().ends_with(',');
      if (cells.size() > 1 && !pads && std::ranges::any_of(cells, is_value_in_cell) && !is_stamp(trimmed(line.text))) {
        ++split;
      } else if (split > 0 || is_value(trimmed(line.text))) {
        ++unsplit;
      }
    }
    if (split > unsplit) return delimiter;
  }
  // With no numbers to go by, the last line decides.
  const size_t mark = lines.back().text.find_first_of("\t;|,");
  const bool single = mark == std::string::npos ||
                      std::ranges::any_of(lines, [](const Line& line) { return is_value(trimmed(line.text)); });
  return single ? Delimiter::None : static_cast<Delimiter>(lines.back().text[mark]);
}

size_t usual_width(std::span<const Line> lines, Delimiter delimiter) {
  std::map<size_t, size_t> counts;
  size_t usual = 0;
  for (const Line& line : lines) {
    const size_t width = cells_of(line, delimiter).size();
    if (++counts[width] > counts[usual]) usual = width;
  }
  return usual;
}

class LayoutDetector {
 public:
  LayoutDetector(const graph::DataFile& file, std::span<const Line> lines) : file_(file), lines_(lines) {}

  TableLayout detect() {
    layout_.delimiter = detect_delimiter(lines_);
    const bool by_name =
        std::ranges::any_of(file_.columns, [](const graph::Column& column) { return name_of(column) != nullptr; });
    const size_t named = by_name ? find_header() : 0;
    const size_t headings = count_headings();
    const bool has_units = by_name && headings == named + 2 && header_among(headings) == named;
    layout_.lines_before_data = by_name && !has_units ? named + 1 : headings;
    const size_t header_line = by_name ? named : header_among(headings);
    const Cells header = layout_.lines_before_data > 0 ? cells(header_line) : Cells();
    layout_.header.assign(header.begin(), header.end());
    layout_.positions = positions_in(layout_.header, file_, header.empty() ? 0 : lines_[header_line].number);
    const std::span<const Line> rows = lines_.subspan(layout_.lines_before_data);
    layout_.width = std::max(header.size(), usual_width(rows, layout_.delimiter));
    if (layout_.delimiter == Delimiter::Comma && !header.empty() && !rows.empty() &&
        file_.format == graph::DataFormat::Table)
      resolve_commas(header, rows);
    detect_texts(rows);
    detect_decimal_mark(rows);
    return layout_;
  }

 private:
  static const std::string* name_of(const graph::Column& column) { return std::get_if<std::string>(&column.place); }

  Cells cells(size_t line) const {
    Cells found = cells_of(lines_[line], layout_.delimiter);
    // A header is often written as a comment.
    if (!found.empty() && found.front().starts_with('#') && found.size() > 1) {
      found.front() = trimmed(found.front().substr(1));
      if (found.front().empty() && layout_.delimiter == Delimiter::Spaces) found.erase(found.begin());
    }
    return found;
  }

  /// The line that has the most of the wanted names; with none anywhere, the one above the data.
  size_t find_header() const {
    size_t best = 0;
    ptrdiff_t most = 0;
    for (size_t line = 0; line < lines_.size(); ++line) {
      const Cells candidates = cells(line);
      const ptrdiff_t matches = std::ranges::count_if(file_.columns, [&](const graph::Column& column) {
        const std::string* name = name_of(column);
        return name != nullptr &&
               std::ranges::any_of(candidates, [&](auto cell) { return equal_ignoring_case(cell, *name); });
      });
      if (matches > most) std::tie(best, most) = std::pair(line, matches);
    }
    if (most > 0) return best;
    const size_t headings = count_headings();
    if (headings == 0) {
      throw DataError(file_.path, lines_.front().number, 0,
                      "there is no header, so columns need numbers, as in column(1)");
    }
    return headings - 1;
  }

  /// As a spreadsheet saves a formula that failed.
  static bool starts_with_error(std::string_view line) {
    constexpr auto errors = std::to_array<std::string_view>({"#DIV/0!", "#N/A", "#VALUE!", "#REF!", "#NUM!", "#NAME?"});
    return std::ranges::any_of(errors, [&](std::string_view error) { return line.starts_with(error); });
  }

  /// The last heading, unless that is a row of units under the names.
  size_t header_among(size_t headings) const {
    static constexpr auto units = std::to_array<std::string_view>(
        {"", "-", "s", "ms", "us", "\u00B5s", "ns", "B", "kB", "KiB", "MB", "MiB", "bytes", "1/s", "%"});
    const auto is_unit = [](std::string_view cell) {
      return cell.starts_with('(') || cell.starts_with('[') || std::ranges::count(units, cell) > 0;
    };
    if (headings < 2) return 0;
    const Cells above = cells(headings - 2);
    const Cells last = cells(headings - 1);
    const bool of_units =
        above.size() == last.size() && std::ranges::count(above, "") == 0 && std::ranges::all_of(last, is_unit);
    return headings - (of_units ? 2 : 1);
  }

  static bool is_dated_title(const Cells& row, size_t width) {
    return width > 1 && is_stamp(row.front()) && std::ranges::count(row, "") + 1 == std::ssize(row);
  }

  /// By position. Keys that are texts may look like numbers now and then, and those do not count.
  std::map<size_t, size_t> count_numbers() const {
    std::map<size_t, size_t> numbers;
    std::map<size_t, size_t> later_texts;
    for (size_t line = 0; line < lines_.size(); ++line) {
      if (is_comment(lines_[line].text)) continue;
      const Cells row = cells(line);
      for (size_t i = 0; i < row.size(); ++i) {
        const bool is_text = !row[i].empty() && !is_value_in_cell(row[i]);
        numbers[i] += is_text || row[i].empty() ? 0 : 1;
        later_texts[i] += is_text && numbers[i] > 0 ? 1 : 0;
      }
    }
    const auto is_of_texts = [&](const auto& entry) {
      return later_texts[entry.first] >= 3 && 4 * later_texts[entry.first] >= entry.second;
    };
    std::erase_if(numbers, is_of_texts);
    return numbers;
  }

  /// Titles and a header stand above the first line that has a number where the rows below it have one. A damaged
  /// first row keeps some of its numbers, so it is reported and not taken for a header.
  size_t count_headings() const {
    std::map<size_t, size_t> numbers_at = count_numbers();
    size_t most = 0;
    for (const auto& [position, count] : numbers_at) most = std::max(most, count);
    const size_t width = cells(lines_.size() - 1).size();
    for (size_t line = 0; line < lines_.size(); ++line) {
      const Cells row = cells(line);
      if (trimmed(lines_[line].text).starts_with('#') && !starts_with_error(lines_[line].text)) continue;
      const bool reads_as_prose =
          layout_.delimiter == Delimiter::Spaces && row.size() != width && !row.empty() && !is_value(row.front());
      for (size_t i = 0; i < row.size() && !reads_as_prose; ++i) {
        if (is_value_in_cell(row[i]) && 2 * numbers_at[i] > most && !is_dated_title(row, width)) return line;
      }
    }
    return 0;
  }

  /// One text among numbers is more likely a fault.
  void detect_texts(std::span<const Line> rows) {
    std::vector<size_t> texts(layout_.width);
    for (const Line& row : rows) {
      const Cells row_cells = cells_of(row, layout_.delimiter);
      for (size_t i = 0; i < std::min(texts.size(), row_cells.size()); ++i)
        texts[i] += row_cells[i].empty() || is_number(row_cells[i]) ? 0 : 1;
    }
    for (const size_t count : texts) layout_.holds_text.push_back(count >= 2 || 2 * count >= rows.size());
  }

  /// Rows that are wider than their header have commas inside numbers.
  void resolve_commas(const Cells& header, std::span<const Line> rows) {
    if (header.size() > 1) {
      layout_.width = header.size();
    } else if (std::ranges::all_of(rows, [](const Line& row) { return is_number(trimmed(row.text)); }) &&
               std::ranges::count(layout_.positions, 0) == std::ssize(layout_.positions)) {
      layout_.delimiter = Delimiter::None;
    }
  }

  void detect_decimal_mark(std::span<const Line> rows) {
    std::optional<DataError> doubt;
    for (const Line& row : rows) {
      const Cells row_cells = cells_of(row, layout_.delimiter);
      for (size_t i = 0; i < row_cells.size(); ++i) {
        const std::string_view cell = row_cells[i];
        const size_t at = cell.find_first_of(".,");
        if (at == std::string_view::npos || !is_number(cell)) continue;
        const auto mark = static_cast<DecimalMark>(cell[at]);
        const bool usual = mark == DecimalMark::Point && layout_.delimiter != Delimiter::Semicolon;
        const bool wanted = std::ranges::count(layout_.positions, i) > 0;
        if (i < layout_.holds_text.size() && layout_.holds_text[i] && !wanted) continue;
        if (usual || !could_be_grouped(cell, mark)) {
          layout_.decimal_mark = mark;
          if (wanted) return;
          doubt.reset();
          decided_ = true;
        } else if (wanted && !doubt && !decided_) {
          doubt.emplace(file_.path, row.number, i + 1,
                        fmt::format("the '{}' in '{}' could mark decimals or thousands; save the file with commas "
                                    "between columns, decimal points and no thousands separators",
                                    cell[at], cell));
        }
      }
    }
    if (doubt) throw DataError(*doubt);
  }

  const graph::DataFile& file_;
  std::span<const Line> lines_;
  TableLayout layout_;
  bool decided_ = false;
};

}  // namespace

TableLayout detect_layout(const graph::DataFile& file, std::span<const Line> lines) {
  return LayoutDetector(file, lines).detect();
}

}  // namespace headway::data
