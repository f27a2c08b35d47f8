// An array: its members' mechanisms, the pieces of its requests, and its rebuild.
#pragma once

#include "runtime/kernel/branches.hpp"
#include "runtime/sim/mechanisms/disk.hpp"
#include "runtime/sim/mechanisms/flash.hpp"
#include "runtime/sim/mechanisms/placement.hpp"

namespace headway::sim {

class Array final : public kernel::Mechanism {
 public:
  Array(const MechanismSite& site, const graph::Array& array)
      : array_(array),
        subject_(site.subject),
        generator_(site.generator),
        placement_(site, array, array.geometry, generator_),
        units_(array.rebuild ? static_cast<uint64_t>(std::ceil(array.rebuild->size / graph::Rebuild::unit)) : 0) {
    if (array.rebuild) repaired_.emplace(site, array, array.geometry.repaired(), generator_);
    for (uint32_t i = 0; !std::holds_alternative<graph::Queue>(array.member) && i < array.geometry.disks; ++i) {
      kernel::Station& station = site.stations[1][i];
      const kernel::Generator own{{generator_.next(), generator_.next(), generator_.next(), generator_.next()}};
      // The spindles are not synchronised.
      const auto* disk = std::get_if<graph::Disk>(&array.member);
      members_.push_back(disk != nullptr
                             ? std::make_unique<Disk>(station, *disk, subject_, own, kernel::to_unit(generator_.next()))
                             : make_flash(station, std::get<graph::Flash>(array.member), subject_, own));
    }
  }

  /// A negative offset stands for a random place. The result is valid until the next call.
  std::span<const Placement::Placed> place(double offset, double size, bool writes) {
    return (repaired_ && is_rebuilt(offset) ? *repaired_ : placement_).place(offset, size, writes);
  }
  Placement& placement() { return placement_; }
  Disk& disk(uint32_t member) { return static_cast<Disk&>(*members_[member]); }

  // A rebuild is a few requests that go round: each takes the next unit, waits until that is due, reads and writes it.

  bool start_rebuilder() { return ++rebuilders_ < graph::Rebuild::units_at_once; }
  /// Negative if none is left.
  double take_unit() { return units_taken_ < units_ ? kernel::as_number(units_taken_++) : -1; }
  double due_time(double unit) const { return unit * graph::Rebuild::unit / array_.rebuild->rate; }

  template <class Take>
  void place_unit(double unit, Take take) const {
    const double offset = unit * graph::Rebuild::unit;
    const double size = std::min(graph::Rebuild::unit, array_.rebuild->size - offset);
    graph::for_each_rebuild_source(array_.geometry, kernel::as_count(unit),
                                   [&](uint32_t disk) { take({0, false, size, offset}, disk); });
    for (uint32_t disk = 0; disk < array_.geometry.disks; ++disk) {
      if (array_.geometry.has_failed(disk)) take({0, true, size, offset}, disk);
    }
  }

  void finish_unit(kernel::State& state) {
    if (++units_done_ < units_) return;
    rebuilt_at_ = state.now;
    kernel::return_to_host(state);
  }

  bool is_rebuilding() const override { return units_done_ < units_; }

  void restart(double now) override {
    for (const auto& member : members_) member->restart(now);
  }
  void read(double now, Sample& sample) const override {
    for (const auto& member : members_) member->read(now, sample);
    if (rebuilt_at_) sample.ratios[{subject_, results::Quantity::RebuildTime}] += {*rebuilt_at_, 1};
  }
  bool has_warmed_up() override {
    return std::ranges::all_of(members_, [](const auto& member) { return member->has_warmed_up(); });
  }
  std::optional<std::string> remark() const override {
    if (is_rebuilding())
      return "the rebuild was " + format_percent(progress()) + " done when the run ended, so it has no rebuild_time.";
    if (rebuilt_at_ && *rebuilt_at_ > 1.05 * array_.rebuild->planned_time() + 1)
      return "the rebuild could not keep its rate, and reached " +
             format_quantity(array_.rebuild->size / *rebuilt_at_, dimensions::bandwidth) + ".";
    return members_.empty() ? std::nullopt : members_.back()->remark();
  }

 private:
  double progress() const { return kernel::as_number(units_done_) / kernel::as_number(units_); }
  bool is_rebuilt(double offset) {
    const double capacity = array_.rebuild->size * array_.geometry.width();
    return !is_rebuilding() || (offset < 0 ? kernel::to_unit(generator_.next()) : offset / capacity) < progress();
  }

  const graph::Array& array_;
  results::Subject subject_;
  kernel::Generator generator_;
  Placement placement_;
  /// For the rows that have been rebuilt.
  std::optional<Placement> repaired_;
  std::vector<std::unique_ptr<kernel::Mechanism>> members_;

  uint64_t units_;
  uint64_t units_taken_ = 0;
  uint64_t units_done_ = 0;
  uint32_t rebuilders_ = 0;
  std::optional<double> rebuilt_at_;
};

/// Makes a request's pieces.
struct Splitter {
  /// A piece carries these in as many slots.
  enum Slot : uint8_t { Member, Offset, Size, Op, Slots };

  kernel::State& state;
  kernel::Source& source;
  kernel::Request* request;
  uint64_t piece_slot;
  uint64_t chain_slot;
  double reads = 0;
  double writes = 0;

  void add(const graph::Piece& piece, uint32_t disk, double offset) {
    double chain = piece.writes ? writes : reads;
    double* const slots = slots_of(kernel::branches::add_piece(state, source, request, chain, chain_slot)) + piece_slot;
    writes = piece.writes ? chain : writes;
    reads = piece.writes ? reads : chain;
    slots[Member] = disk;
    slots[Offset] = offset;
    slots[Size] = piece.size;
    slots[Op] = piece.writes ? 1 : 0;
  }

  /// The request's field gets the pieces that go first. Gives the writes that wait for its reads.
  double finish() const {
    const bool has_reads = kernel::branches::as_chain(reads) != nullptr;
    slots_of(request)[chain_slot] = has_reads ? reads : writes;
    return has_reads ? writes : 0;
  }
};

ROUTINE double split_request(kernel::State& state, Array& array, kernel::Source& source, kernel::Request* request,
                             uint64_t piece_slot, uint64_t chain_slot, double op, double size, double offset) {
  Splitter splitter{state, source, request, piece_slot, chain_slot};
  for (const auto& [piece, disk] : array.place(offset, size, op != 0))
    splitter.add(*piece, disk, offset < 0 ? -1 : piece->offset);
  return splitter.finish();
}

ROUTINE double split_known(kernel::State& state, Array& array, kernel::Source& source, kernel::Request* request,
                           uint64_t piece_slot, uint64_t chain_slot, double op, double size) {
  Splitter splitter{state, source, request, piece_slot, chain_slot};
  array.placement().place_known(static_cast<size_t>(static_cast<int64_t>(size)), op != 0,
                                [&](const graph::Piece& piece, uint32_t disk) { splitter.add(piece, disk, -1); });
  return splitter.finish();
}

/// The timer fires at time 0, once for each. Its fields are those of no workload, and are all 0.
ROUTINE kernel::Request* start_rebuilder(kernel::State& state, Array& array, const kernel::Station& timer) {
  kernel::set_timer(state, timer.timer,
                    array.start_rebuilder()
                        ? kernel::event_after(state, timer.timer, kernel::EventClass::Completion, state.now, 0)
                        : kernel::never);
  kernel::Request* const request = kernel::sources::allocate(state);
  __builtin_memset(slots_of(request), 0, kernel::headway_slots * sizeof(double));
  return request;
}
ROUTINE double index_among(const kernel::Station* first, const kernel::Station* station) {
  return static_cast<double>(station - first);
}
ROUTINE double take_unit(Array& array) { return array.take_unit(); }
ROUTINE double time_until_due(const Array& array, double unit, double now) {
  return std::max(0.0, array.due_time(unit) - now);
}
ROUTINE double split_unit(kernel::State& state, Array& array, kernel::Source& source, kernel::Request* request,
                          uint64_t piece_slot, uint64_t chain_slot, double unit) {
  Splitter splitter{state, source, request, piece_slot, chain_slot};
  array.place_unit(unit, [&](const graph::Piece& piece, uint32_t disk) { splitter.add(piece, disk, piece.offset); });
  return splitter.finish();
}
ROUTINE void finish_unit(kernel::State& state, Array& array) { array.finish_unit(state); }

}  // namespace headway::sim
