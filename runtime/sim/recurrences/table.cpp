#include "runtime/sim/recurrences/table.hpp"

#include <algorithm>
#include <cmath>

namespace headway::sim {

void Table::resize(size_t rows) {
  for (Column& column : columns_) column.with_room(rows);
  rows_ = rows;
}

void Table::append(Table& from, size_t first_rows) {
  const size_t start = rows_;
  resize(start + first_rows);
  for (size_t i = 0; i < columns_.size(); ++i)
    std::copy_n(from.columns_[i].data(), first_rows, columns_[i].data() + start);
}

void Table::append(Table& from, std::span<const uint32_t> rows) {
  const size_t start = rows_;
  resize(start + rows.size());
  for (size_t i = 0; i < columns_.size(); ++i) {
    const double* const source = from.columns_[i].data();
    double* target = columns_[i].data() + start;
    for (const uint32_t row : rows) *target++ = source[row];
  }
}

void Table::drop_first(size_t count) {
  for (size_t i = 0; count > 0 && i < columns_.size(); ++i)
    std::copy(columns_[i].data() + count, columns_[i].data() + rows_, columns_[i].data());
  rows_ -= count;
}

void Table::keep(std::span<const uint32_t> rows) {
  rows_ = 0;
  append(*this, rows);
}

std::span<const uint32_t> RowSorter::sort(const double* times, std::span<const uint32_t> rows) {
  constexpr uint32_t crowded = 48;
  double first = HUGE_VAL;
  double last = 0;
  for (const uint32_t row : rows) {
    first = std::min(first, times[row]);
    last = std::max(last, times[row]);
  }
  // With four slots to a row, few rows share one.
  const size_t slots = 4 * rows.size();
  const double scale = static_cast<double>(slots - 1) / (last - first);
  if (rows.size() < 2 || !std::isfinite(scale)) return rows;
  slots_.resize(rows.size());
  sorted_.resize(rows.size());
  starts_.assign(slots + 1, 0);
  for (size_t i = 0; i < rows.size(); ++i)
    ++starts_[slots_[i] = static_cast<uint32_t>(static_cast<int64_t>((times[rows[i]] - first) * scale))];
  uint32_t fullest = 0;
  uint32_t before = 0;
  for (uint32_t& start : starts_) {
    fullest = std::max(fullest, start);
    const uint32_t count = std::exchange(start, before);
    before += count;
  }
  for (size_t i = 0; i < rows.size(); ++i) sorted_[starts_[slots_[i]]++] = rows[i];
  if (fullest > crowded) {
    std::ranges::sort(sorted_, {}, [times](uint32_t row) { return std::pair(times[row], row); });
    return sorted_;
  }
  for (size_t i = 1; i < sorted_.size(); ++i) {
    for (size_t j = i; j > 0 && times[sorted_[j]] < times[sorted_[j - 1]]; --j) std::swap(sorted_[j], sorted_[j - 1]);
  }
  return sorted_;
}

}  // namespace headway::sim
