#pragma once

#include "runtime/shared/striping.hpp"
#include "runtime/sim/devices/disk.hpp"

namespace headway::sim {

/// A request forks into pieces, which are requests of their own, and ends with the last of them. The pieces go onto the
/// state's `spawned` list, from where generated code gives each its service time and sends it to its member.
///
/// Its stations are the members. Its accounts are its own, the members', and those of members that have lost a mirror.
class Array final : public DeviceState {
 public:
  Array(const DeviceSite& site, const graph::Array& array);

  void enter(kernel::State& state, kernel::Request* request);
  static kernel::Request* advance(kernel::State& state, kernel::Request* piece);

  struct Placed {
    const graph::Piece* piece;
    uint32_t disk;
  };
  /// A negative offset stands for a random place. The result is valid until the next call.
  const std::vector<Placed>& place(double offset, double size, bool writes);

  Disk& disk(uint32_t member) { return *disks_[member]; }

 private:
  uint32_t place_of(uint32_t column);
  uint32_t mirror_to_read(uint32_t column);
  kernel::Request* make_piece(kernel::State& state, kernel::Request* request, const graph::Piece& piece,
                              uint32_t disk) const;

  const graph::Array& array_;
  const graph::ArrayGeometry& geometry_;
  kernel::Station* members_;
  kernel::Generator generator_;

  graph::Striping striping_;
  uint32_t columns_;
  std::vector<Placed> placed_;
  std::vector<std::unique_ptr<Disk>> disks_;

  // For scattered placement: the whole columns in some order, how many of them the present request has taken, and for
  // each of its own columns the one that it took.
  std::vector<uint32_t> shuffled_;
  size_t taken_ = 0;
  std::vector<std::optional<uint32_t>> places_;
};

}  // namespace headway::sim
