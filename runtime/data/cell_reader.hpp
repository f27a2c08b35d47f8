#pragma once

#include "runtime/data/digits.hpp"
#include "runtime/data/rows.hpp"
#include "runtime/data/stamps.hpp"

namespace headway::data {

/// Whether a word such as R, Write or 2a names an operation that writes. Nothing if it names none.
std::optional<bool> writes_by_name(std::string_view word);

/// Turns the cells of one column into numbers.
class CellReader {
 public:
  CellReader(const graph::Column& column, size_t position, const Rows& rows);

  /// Throws DataError.
  long double read(const Row& row) {
    const int64_t whole = takes_digits_ && position_ < row.cells.size() ? value_of_digits(row.cells[position_]) : -1;
    return whole >= 0 ? whole : read_in_full(row);
  }
  size_t position() const { return position_; }
  /// How it took cells that could mean something else. Empty if there were none.
  const std::string& note() const { return note_; }

 private:
  long double read_in_full(const Row& row);
  long double read_time(const Row& row, std::string_view cell);
  [[noreturn]] void fail(const Row& row, std::string_view cause) const;

  const Rows& rows_;
  std::optional<std::string> equals_;
  graph::CellKind kind_;
  size_t position_;
  bool takes_digits_;
  StampReader stamps_;
  /// The first day, once the dates have turned out to be a spreadsheet's.
  std::optional<long double> first_day_;
  bool has_read_time_ = false;
  std::string note_;
};

}  // namespace headway::data
