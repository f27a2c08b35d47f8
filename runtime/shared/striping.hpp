// Which disks of an array a request needs. This is the definition of the RAID levels, so both engines use it.
//
// Chunks of data go round the columns in order. In RAID 5 and 6 each row's parity follows its data, and the next row
// starts on the parity's column, so that parity rotates and consecutive chunks lie on consecutive disks.
#pragma once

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
      : geometry_(geometry), row_(geometry.columns()), places_(size_t{2} * geometry.columns()) {}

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
  /// For each column and direction, 1 more than its piece's index; 0 if it has none.
  std::vector<uint32_t> places_;
};

}  // namespace headway::graph
