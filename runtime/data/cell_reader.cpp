#include "runtime/data/cell_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/base/hash.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/base/text.hpp"

namespace headway::data {
namespace {

using graph::CellKind;

long double as_key(uint64_t hash) { return static_cast<long double>(static_cast<int64_t>(hash >> 11U)); }

}  // namespace

std::optional<bool> writes_by_name(std::string_view word) {
  if (word.size() == 1) {
    if (word[0] == 'R' || word[0] == 'r') return false;
    if (word[0] == 'W' || word[0] == 'w') return true;
  }
  // With the commands of memcached, and the codes of SCSI's.
  constexpr auto reads =
      std::to_array<std::string_view>({"read", "get", "gets", "rs", "ra", "rm", "false", "28", "88", "a8"});
  constexpr auto writes =
      std::to_array<std::string_view>({"write", "set", "add", "replace", "cas", "append", "prepend", "delete", "incr",
                                       "decr", "put", "ws", "wm", "true", "2a", "8a", "aa"});
  const auto matches = [&](std::string_view known) {
    return known.size() == word.size() && equal_ignoring_case(known, word);
  };
  if (std::ranges::any_of(reads, matches)) return false;
  return std::ranges::any_of(writes, matches) ? std::optional(true) : std::nullopt;
}

CellReader::CellReader(const graph::Column& column, size_t position, const Rows& rows)
    : rows_(rows), equals_(column.equals), kind_(column.kind), position_(position) {
  if (kind_ == CellKind::Key && position < rows.holds_text.size() && rows.holds_text[position]) kind_ = CellKind::Text;
  takes_digits_ = !equals_ && (kind_ == CellKind::Number || kind_ == CellKind::Key);
}

void CellReader::fail(const Row& row, std::string_view cause) const {
  // A row of JSON has no line, and its columns no order.
  const std::string column =
      row.line > 0 ? std::to_string(position_ + 1) : fmt::format("'{}'", rows_.header.at(position_));
  const std::string_view cell = row.cells[position_];
  rows_.fail_at(row.line, row.line > 0 ? position_ + 1 : 0,
                cell.empty() ? fmt::format("column {} is empty", column)
                             : fmt::format("'{}' in column {} {}", abbreviated(cell), column, cause));
}

long double CellReader::read_time(const Row& row, std::string_view cell) {
  const std::optional<long double> number = parse_number(cell, rows_.decimal_mark);
  const auto remark = [&](std::string_view text) {
    note_ = fmt::format("In {}, times such as {} {}.", rows_.path.substr(rows_.path.rfind('/') + 1), abbreviated(cell),
                        text);
  };
  if (kind_ == CellKind::SecondsOrStamp) {
    if (number && look_like_serial_dates({&cell, 1}))
      remark("are read as seconds; if they are a spreadsheet's dates, their unit is 1 day");
    kind_ = number || !is_stamp(cell) ? CellKind::Number : CellKind::Stamp;
    takes_digits_ = kind_ == CellKind::Number;
    return read_in_full(row);
  }
  if (!std::exchange(has_read_time_, true) && number && could_be_serial_date(*number)) {
    first_day_ = std::floor(*number);
    remark("are taken to be a spreadsheet's dates, which count days; if not, give the column its unit");
  }
  if (first_day_) {
    if (!number) fail(row, "is not a count of days like those before");
    return (*number - *first_day_) * 86'400;
  }
  if (number) fail(row, "is a plain number; give the column its unit, as in time = column(1) * 1 ms");
  const std::optional<long double> seconds = stamps_.read(cell);
  if (!seconds) fail(row, stamps_.fault);
  return *seconds;
}

long double CellReader::read_in_full(const Row& row) {
  if (position_ >= row.cells.size()) {
    rows_.fail_at(row.line, position_ + 1,
                  fmt::format("this row has no column {}, only {}", position_ + 1, row.cells.size()));
  }
  const std::string_view cell = row.cells[position_];
  if (equals_) return equal_ignoring_case(cell, *equals_) ? 1 : 0;
  if (kind_ == CellKind::Stamp || kind_ == CellKind::SecondsOrStamp) return read_time(row, cell);
  if (kind_ == CellKind::Text && !cell.empty()) return as_key(hash_text(cell));
  if (const std::optional<bool> writes = kind_ == CellKind::Operation ? writes_by_name(cell) : std::nullopt)
    return *writes ? 1 : 0;
  const std::optional<long double> number = parse_number(cell, rows_.decimal_mark);
  if (!number && kind_ == CellKind::Operation) fail(row, "says neither read nor write");
  if (!number)
    fail(row,
         is_stamp(cell) ? "is a date or time, which only 'time = column(...)' with no unit takes" : "is not a number");
  const bool too_large = kind_ == CellKind::Key && std::abs(*number) > limits::whole_number;
  if (too_large && !std::ranges::all_of(cell.substr(1), is_digit))
    fail(row, "has lost digits, as long keys do in a spreadsheet");
  return too_large ? as_key(hash_text(cell)) : *number;
}

}  // namespace headway::data
