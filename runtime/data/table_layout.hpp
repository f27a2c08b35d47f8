#pragma once

#include <span>
#include <string>
#include <vector>

#include "runtime/data/rows.hpp"

namespace headway::data {

struct TableLayout {
  Delimiter delimiter = Delimiter::None;
  DecimalMark decimal_mark = DecimalMark::Point;
  /// How many of the lines are titles or the header.
  size_t lines_before_data = 0;
  /// The most cells that a row may fill.
  size_t width = 0;
  /// Of each wanted column, counted from 0.
  std::vector<size_t> positions;
  /// Empty if there is none.
  std::vector<std::string> header;
  std::vector<bool> holds_text;
};

/// Works out how a table is written from its first lines, blank ones left out. Throws DataError.
TableLayout detect_layout(const graph::DataFile& file, std::span<const Line> lines);

}  // namespace headway::data
