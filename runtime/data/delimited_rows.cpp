#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "runtime/base/limits.hpp"
#include "runtime/data/table_layout.hpp"
#include "runtime/data/text_rows.hpp"

namespace headway::data {
namespace {

using graph::DataFormat;

enum class Quote : uint8_t { Closed, Open, Stray };

/// How a line ends, if it starts inside quotes or outside. Quotes that span lines must enclose a whole cell, so that
/// two stray ones cannot swallow the rows between them.
Quote follow_quotes(std::string_view line, bool inside) {
  constexpr std::string_view delimiters = ",;|\t";
  bool spans_lines = inside;
  bool at_start_of_cell = !inside;
  for (size_t at = 0; at < line.size(); ++at) {
    if (inside && line.substr(at).starts_with("\"\"")) {
      ++at;
    } else if (inside && line[at] == '"') {
      inside = at_start_of_cell = false;
      const bool ends_cell = at + 1 == line.size() || delimiters.find(line[at + 1]) != std::string_view::npos;
      if (std::exchange(spans_lines, false) && !ends_cell) return Quote::Stray;
    } else if (!inside && line[at] != ' ') {
      inside = at_start_of_cell && line[at] == '"';
      at_start_of_cell = delimiters.find(line[at]) != std::string_view::npos;
    }
  }
  return inside ? Quote::Open : Quote::Closed;
}

class DelimitedRows final : public Rows {
 public:
  DelimitedRows(const graph::DataFile& file, LineReader lines)
      : Rows(file), lines_(std::move(lines)), format_(file.format) {
    constexpr size_t lines_examined = 200;
    uint64_t number = 0;
    size_t bytes = 0;
    for (std::string_view text; first_.size() < lines_examined && bytes < limits::line_bytes * 4 && read(text, number);
         bytes += text.size())
      first_.push_back({number, std::string(text)});
    if (!first_.empty()) layout_ = detect_layout(by_position(file), first_);
    next_first_ = layout_.lines_before_data;
    if (next_first_ == first_.size()) fail_at(0, 0, "this file has no rows of data");
    header = layout_.header;
    positions = layout_.positions;
    holds_text = layout_.holds_text;
    decimal_mark = layout_.decimal_mark;
    if (format_ == DataFormat::Table) return;
    header = spec_of(format_).columns;
    // SPC allows columns of any kind after its own.
    if (layout_.width < header.size() || (layout_.width > header.size() && format_ != DataFormat::Spc &&
                                          format_ != DataFormat::Twitter && !ends_with_empty_cells())) {
      fail_at(first_[next_first_].number, 0,
              fmt::format("the format '{}' has {} columns, but this file has {}", spec_of(format_).name, header.size(),
                          layout_.width));
    }
    layout_.width = format_ == DataFormat::Spc ? SIZE_MAX : header.size();
  }

  bool next(Row& row) override {
    std::string_view text;
    bool plain = false;
    do {
      if (next_first_ < first_.size()) {
        row.line = first_[next_first_].number;
        text = first_[next_first_++].text;
      } else if (read(text, row.line)) {
        plain = is_plain_;
      } else {
        return false;
      }
    } while (text.starts_with('#') && is_comment(text));
    if (plain) {
      split_plain_cells(text, layout_.delimiter, row.cells);
    } else if (!split_cells(text, layout_.delimiter, row.cells)) {
      fail_at(row.line, row.cells.size() + 1, "a quote in this row is never closed");
    }
    if (row.cells.size() != layout_.width) mend_width(row);
    return true;
  }

 private:
  /// A named format's columns have their places, whatever a header calls them.
  static graph::DataFile by_position(graph::DataFile file) {
    if (file.format == DataFormat::Table) return file;
    const std::vector<size_t> places = positions_in(spec_of(file.format).columns, file, 0);
    for (size_t i = 0; i < places.size(); ++i) file.columns[i].place = static_cast<uint32_t>(places[i] + 1);
    return file;
  }

  bool ends_with_empty_cells() const {
    Cells cells;
    split_cells(first_.back().text, layout_.delimiter, cells);
    return cells.size() > header.size() && cells[header.size()].empty();
  }

  /// The next line that is not blank, with those that a quoted cell runs on to.
  bool read(std::string_view& text, uint64_t& number) {
    do {
      if (!lines_.next(text)) return false;
    } while (is_blank(text));
    number = lines_.line_number();
    is_plain_ = lines_.is_plain();
    if (is_plain_ || is_comment(text) || follow_quotes(text, false) == Quote::Closed) return true;
    const size_t first_length = text.size();
    joined_ = text;
    Quote state = Quote::Open;
    while (state == Quote::Open && joined_.size() < limits::line_bytes && lines_.next(text)) {
      joined_.append(" ").append(text);
      state = follow_quotes(text, true);
    }
    text = joined_;
    if (state == Quote::Closed) return true;
    const std::string_view opening = text.substr(0, text.rfind('"', first_length - 1));
    const auto column = 1 + std::ranges::count_if(opening, [](char c) { return c == ',' || c == ';' || c == '\t'; });
    fail_at(number, column, "a quote in this row is never closed");
  }

  void mend_width(Row& row) const {
    Cells& cells = row.cells;
    while (cells.size() > layout_.width && cells.back().empty()) cells.pop_back();
    // Twitter's keys can have commas in them.
    if (format_ == DataFormat::Twitter && cells.size() > layout_.width) {
      const auto after_key = cells.end() - static_cast<ptrdiff_t>(layout_.width - 2);
      cells[1] = {cells[1].begin(), std::prev(after_key)->end()};
      cells.erase(cells.begin() + 2, after_key);
    }
    // Spaces cannot mark an empty cell, so there a short row would shift its values into the wrong columns.
    const bool shifted = layout_.delimiter == Delimiter::Spaces && format_ != DataFormat::Spc;
    if (cells.size() > layout_.width || (cells.size() < layout_.width && shifted)) {
      fail_at(row.line, 0, fmt::format("this row has {} columns, but the table has {}", cells.size(), layout_.width));
    }
  }

  LineReader lines_;
  DataFormat format_;
  std::vector<Line> first_;
  size_t next_first_ = 0;
  TableLayout layout_;
  std::string joined_;
  bool is_plain_ = false;
};

}  // namespace

std::unique_ptr<Rows> delimited_rows(const graph::DataFile& file, LineReader lines) {
  return std::make_unique<DelimitedRows>(file, std::move(lines));
}

}  // namespace headway::data
