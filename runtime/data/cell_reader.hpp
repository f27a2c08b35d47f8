#pragma once

#include "runtime/data/rows.hpp"
#include "runtime/data/stamps.hpp"

namespace headway::data {

/// Whether a word such as R, Write or 2a names an operation that writes. Nothing if it names none.
std::optional<bool> writes_by_name(std::string_view word);

/// Turns the cells of one column into numbers.
class CellReader {
 public:
  CellReader(const graph::Column& column, size_t position, const Rows& rows, std::string path);

  /// Throws DataError.
  long double read(const Row& row) {
    int64_t whole = 0;
    if (takes_digits_ && position_ < row.cells.size() && parse_digits(row.cells[position_], whole)) return whole;
    return read_in_full(row);
  }
  size_t position() const { return position_; }

 private:
  /// The usual case: a whole number that a double can hold.
  static bool parse_digits(std::string_view cell, int64_t& value) {
    constexpr size_t most_digits = 15;
    if (cell.empty() || cell.size() > most_digits) return false;
    for (const char letter : cell) {
      if (!is_digit(letter)) return false;
      value = (10 * value) + (letter - '0');
    }
    return true;
  }

  long double read_in_full(const Row& row);
  long double read_time(const Row& row, std::string_view cell);
  [[noreturn]] void fail(const Row& row, std::string_view cause) const;

  std::optional<std::string> equals_;
  graph::CellKind kind_;
  size_t position_;
  std::string name_;
  DecimalMark mark_;
  std::string path_;
  bool takes_digits_;
  StampReader stamps_;
};

}  // namespace headway::data
