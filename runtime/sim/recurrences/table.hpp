#pragma once

#include <boost/align/aligned_allocator.hpp>
#include <span>

#include "runtime/sim/recurrences/stages.hpp"

namespace headway::sim {

/// Starts on a cache line, and has room for vector loops to run past its end.
template <class Item>
class Buffer {
 public:
  /// It keeps what it holds.
  Item* with_room(size_t count) {
    if (items_.size() < count + (2 * kernel::overrun)) items_.resize(count + (count / 4) + (2 * kernel::overrun));
    return items_.data();
  }
  Item* data() { return items_.data(); }

 private:
  std::vector<Item, boost::alignment::aligned_allocator<Item, 64>> items_;
};

using Column = Buffer<double>;

class Table {
 public:
  explicit Table(size_t columns = 0) : columns_(columns) { resize(0); }

  size_t rows() const { return rows_; }
  double* operator[](ColumnId id) { return columns_[id.index].data(); }
  void resize(size_t rows);

  void append(Table& from, size_t first_rows);
  void append(Table& from, std::span<const uint32_t> rows);
  void drop_first(size_t count);
  /// The rows must be in ascending order.
  void keep(std::span<const uint32_t> rows);

 private:
  std::vector<Column> columns_;
  size_t rows_ = 0;
};

/// Orders rows by time, and equal times by row. It takes linear time where the times are spread about evenly.
class RowSorter {
 public:
  std::span<const uint32_t> sort(const double* times, std::span<const uint32_t> rows);

 private:
  std::vector<uint32_t> slots_;
  std::vector<uint32_t> starts_;
  std::vector<uint32_t> sorted_;
};

}  // namespace headway::sim
