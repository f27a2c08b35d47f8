// Which disks of an array a request needs. This is the definition of the RAID levels, so both engines use it.
// Generated code inlines it, so splitting must not allocate.
//
// Chunks of data go round the columns in order. In RAID 5, RAID 6 and erasure codes each row's parity follows its data,
// and the next row starts on the parity's column, so that parity rotates and consecutive chunks lie on consecutive
// disks.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "runtime/graph/devices.hpp"

namespace headway::graph {

/// One access to a column: all that a request reads, or writes, there. A write goes to each of the column's working
/// disks, and a read to one of them.
struct Piece {
  uint32_t column;
  bool writes;
  double size;
  /// Within the disk.
  double offset;
};

class Striping {
 public:
  explicit Striping(const ArrayGeometry& geometry)
      : geometry_(geometry),
        row_(geometry.columns()),
        pieces_(size_t{2} * geometry.columns()),
        places_(size_t{2} * geometry.columns()) {}

  /// With the array's first chunk on `first_column`. Writes start when all the reads are done. The result is valid
  /// until the next call.
  std::span<const Piece> split(uint32_t first_column, double offset, double size, bool writes);

 private:
  /// Bytes within a chunk.
  struct Range {
    double begin = 0;
    double end = 0;

    bool empty() const { return end <= begin; }
    bool covers(Range other) const { return begin <= other.begin && end >= other.end; }
    void include(Range other);
  };

  void add(uint32_t column, bool writes, double size, double offset);
  void split_data(uint32_t first_column, double offset, double size, bool writes);
  void split_rows(uint32_t first_column, double offset, double size, bool writes);
  void split_row(uint32_t first_column, double row, Range bytes, bool writes, double times);

  ArrayGeometry geometry_;
  std::vector<Range> row_;
  std::vector<Piece> pieces_;
  uint32_t count_ = 0;
  /// For each column and direction, 1 more than its piece's index; 0 if it has none.
  std::vector<uint32_t> places_;
};

inline void Striping::Range::include(Range other) {
  if (!other.empty()) *this = empty() ? other : Range{std::min(begin, other.begin), std::max(end, other.end)};
}

inline void Striping::add(uint32_t column, bool writes, double size, double offset) {
  uint32_t& place = places_[(size_t{2} * column) + (writes ? 1 : 0)];
  if (place == 0) {
    pieces_[count_] = {column, writes, 0, offset};
    place = ++count_;
  }
  pieces_[place - 1].size += size;
}

inline std::span<const Piece> Striping::split(uint32_t first_column, double offset, double size, bool writes) {
  for (const Piece& piece : std::span(pieces_).first(count_))
    places_[(size_t{2} * piece.column) + (piece.writes ? 1 : 0)] = 0;
  count_ = 0;
  // Even an empty request goes to a disk.
  size = std::max({size, 1e-6, offset * 1e-15});
  if (geometry_.columns() == 1) {
    add(0, writes, size, offset);
  } else if (geometry_.parities > 0 && (writes || geometry_.failed > 0)) {
    split_rows(first_column, offset, size, writes);
  } else {
    split_data(first_column, offset, size, writes);
  }
  return {pieces_.data(), count_};
}

inline void Striping::split_data(uint32_t first_column, double offset, double size, bool writes) {
  const double stripe = geometry_.stripe;
  const uint32_t columns = geometry_.columns();
  const double first = std::floor(offset / stripe);
  const double head = offset - (first * stripe);
  const double chunks = std::ceil((head + size) / stripe);
  const double rounds = std::floor((chunks - 1) / columns);
  const auto last = static_cast<uint32_t>(chunks - 1 - (rounds * columns));
  auto column = static_cast<uint32_t>((static_cast<uint64_t>(first) + first_column) % columns);
  for (uint32_t i = 0; i < columns && i < chunks; ++i, column = column + 1 == columns ? 0 : column + 1) {
    const double skipped = i == 0 ? head : 0;
    const double bytes =
        i == last ? head + size - ((chunks - 1 - rounds) * stripe) : (rounds + (i < last ? 1 : 0)) * stripe;
    add(column, writes, bytes - skipped, (std::floor((first + i) / geometry_.width()) * stripe) + skipped);
  }
}

inline void Striping::split_rows(uint32_t first_column, double offset, double size, bool writes) {
  const double row_bytes = geometry_.stripe * geometry_.width();
  const double first = std::floor(offset / row_bytes);
  const double end = offset - (first * row_bytes) + size;
  const double rows = std::ceil(end / row_bytes);
  split_row(first_column, first, {offset - (first * row_bytes), std::min(end, row_bytes)}, writes, 1);
  // The whole rows in between repeat themselves after as many as there are columns.
  for (uint32_t i = 1; i <= geometry_.columns() && i < rows - 1; ++i) {
    split_row(first_column, first + i, {0, row_bytes}, writes, std::ceil((rows - 1 - i) / geometry_.columns()));
  }
  if (rows > 1) split_row(first_column, first + rows - 1, {0, end - ((rows - 1) * row_bytes)}, writes, 1);
}

[[gnu::noinline]] inline void Striping::split_row(uint32_t first_column, double row, Range bytes, bool writes,
                                                  double times) {
  const double stripe = geometry_.stripe;
  const uint32_t columns = geometry_.columns();
  const uint32_t width = geometry_.width();
  const auto start = static_cast<uint32_t>(((static_cast<uint64_t>(row) % columns * width) + first_column) % columns);
  const auto column = [&](uint32_t position) { return (start + position) % columns; };
  const auto works = [&](uint32_t position) { return !geometry_.has_failed(column(position)); };
  const auto access = [&](uint32_t position, bool writing, Range range) {
    if (works(position) && !range.empty())
      add(column(position), writing, times * (range.end - range.begin), (row * stripe) + range.begin);
  };

  // What the request touches of each chunk; of any chunk; and of the chunks that are lost.
  Range touched;
  Range lost;
  uint32_t lost_chunks = 0;
  for (uint32_t i = 0; i < width; ++i) {
    row_[i] = {std::max(0.0, bytes.begin - (i * stripe)), std::min(stripe, bytes.end - (i * stripe))};
    touched.include(row_[i]);
    if (!works(i)) lost.include(row_[i]);
    lost_chunks += works(i) ? 0 : 1;
  }
  const auto read_parities = [&](uint32_t count, Range range) {
    for (uint32_t i = width; i < columns && count > 0; ++i) {
      access(i, false, range);
      count -= works(i) ? 1 : 0;
    }
  };

  if (!writes) {
    for (uint32_t i = 0; i < width; ++i) {
      row_[i].include(lost);
      access(i, false, row_[i]);
    }
    read_parities(lost_chunks, lost);
    return;
  }
  const auto is_overwritten = [&](uint32_t position) { return row_[position].covers(touched); };
  bool whole = true;
  bool lost_is_overwritten = true;
  for (uint32_t i = 0; i < width; ++i) {
    whole = whole && is_overwritten(i);
    lost_is_overwritten = lost_is_overwritten && (works(i) || is_overwritten(i));
  }
  bool has_parity = false;
  for (uint32_t i = width; i < columns && !has_parity; ++i) has_parity = works(i);
  // New parity comes from the old data and parity; or, where the old data is lost, from the rest of the row.
  for (uint32_t i = 0; i < width && has_parity && !whole; ++i) {
    if (lost.empty()) {
      access(i, false, row_[i]);
    } else if (!lost_is_overwritten || !is_overwritten(i)) {
      access(i, false, touched);
    }
  }
  if (!whole && (lost.empty() || !lost_is_overwritten)) read_parities(geometry_.parities, touched);
  for (uint32_t i = 0; i < columns; ++i) access(i, true, i < width ? row_[i] : touched);
}

/// The disks that are read to rebuild one unit of all the failed ones: each one's mirror, or as many as a row has
/// chunks of data. Where there is a choice they take turns.
template <class Read>
void for_each_rebuild_source(const ArrayGeometry& geometry, uint64_t unit, Read read) {
  const uint32_t working = geometry.disks - geometry.failed;
  const bool in_pairs = geometry.level == RaidLevel::Raid10;
  for (uint32_t i = 0; i < (in_pairs ? geometry.failed : geometry.width()); ++i)
    read(in_pairs ? (2 * i) + 1 : geometry.failed + static_cast<uint32_t>((unit + i) % working));
}

}  // namespace headway::graph
