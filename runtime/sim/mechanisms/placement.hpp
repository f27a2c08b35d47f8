// Which members of an array get the pieces of a request.
#pragma once

#include "runtime/shared/striping.hpp"
#include "runtime/sim/mechanisms/site.hpp"

namespace headway::sim {

class Placement {
 public:
  /// The members are the device's second run of stations.
  Placement(const MechanismSite& site, const graph::Array& array, graph::ArrayGeometry geometry,
            kernel::Generator& generator)
      : array_(array),
        geometry_(geometry),
        members_(site.stations[1]),
        generator_(generator),
        striping_(geometry_),
        columns_(geometry_.columns()),
        copies_(geometry_.copies()),
        placed_(size_t{2} * geometry_.disks),
        places_(columns_) {
    for (uint32_t column = 0; column < columns_; ++column) {
      if (!geometry_.has_failed(column * copies_)) shuffled_.push_back(column);
    }
    for (const double size : site.known) {
      for (const bool writes : {false, true}) {
        const std::span<const graph::Piece> pieces = striping_.split(0, 0, size, writes);
        patterns_.emplace_back(pieces.begin(), pieces.end());
      }
    }
  }

  struct Placed {
    const graph::Piece* piece;
    uint32_t disk;
  };
  /// A negative offset stands for a random place. The result is valid until the next call.
  [[gnu::noinline]] std::span<const Placed> place(double offset, double size, bool writes) {
    // With no offset, a request starts a row, so that one as large as a row is a full stripe.
    const std::span<const graph::Piece> pieces =
        striping_.split(offset < 0 ? draw_below(generator_, columns_) : 0, std::max(0.0, offset), size, writes);
    size_t count = 0;
    for (const graph::Piece& piece : pieces) {
      const uint32_t column = place_of(piece.column);
      if (!piece.writes) placed_[count++] = {&piece, mirror_to_read(column)};
      for (uint32_t disk = column * copies_; piece.writes && disk < (column + 1) * copies_; ++disk) {
        if (!geometry_.has_failed(disk)) placed_[count++] = {&piece, disk};
      }
    }
    for (size_t i = 0; taken_ > 0 && i < pieces.size(); ++i) places_[pieces[i].column].reset();
    taken_ = 0;
    return {placed_.data(), count};
  }

  /// Likewise for one of the known sizes, where every disk is like any other: the pieces are always the same, and only
  /// the disk that they start on is random.
  template <class Take>
  void place_known(size_t size, bool writes, Take take) {
    const uint32_t first = draw_below(generator_, columns_);
    for (const graph::Piece& piece : patterns_[(2 * size) + (writes ? 1 : 0)])
      take(piece, first + piece.column - (first + piece.column >= columns_ ? columns_ : 0));
  }

 private:
  /// Columns with a failed disk stay where they are; the request meets them by its random first column.
  uint32_t place_of(uint32_t column) {
    if (!array_.scattered || geometry_.has_failed(column * copies_)) return column;
    if (!places_[column]) {
      std::swap(shuffled_[taken_], shuffled_[taken_ + draw_below(generator_, shuffled_.size() - taken_)]);
      places_[column] = shuffled_[taken_++];
    }
    return *places_[column];
  }

  uint32_t mirror_to_read(uint32_t column) {
    if (copies_ == 1) return column;
    const uint32_t first = column * copies_;
    uint32_t chosen = first;
    uint64_t fewest = UINT64_MAX;
    uint32_t equals = 0;
    for (uint32_t disk = first; disk < first + copies_; ++disk) {
      const uint64_t present = array_.reads_fewest ? members_[disk].present : 0;
      if (geometry_.has_failed(disk) || present > fewest) continue;
      equals = present < fewest ? 1 : equals + 1;
      fewest = present;
      if (equals == 1 || draw_below(generator_, equals) == 0) chosen = disk;
    }
    return chosen;
  }

  const graph::Array& array_;
  graph::ArrayGeometry geometry_;
  kernel::Station* members_;
  kernel::Generator& generator_;
  graph::Striping striping_;
  uint32_t columns_;
  uint32_t copies_;
  std::vector<Placed> placed_;
  /// For each known size, the pieces of a read and of a write that start on the first disk.
  std::vector<std::vector<graph::Piece>> patterns_;

  // For scattered placement: the whole columns in some order, how many of them the present request has taken, and for
  // each of its own columns the one that it took.
  std::vector<uint32_t> shuffled_;
  size_t taken_ = 0;
  std::vector<std::optional<uint32_t>> places_;
};

}  // namespace headway::sim
