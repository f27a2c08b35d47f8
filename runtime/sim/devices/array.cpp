#include "runtime/sim/devices/array.hpp"

#include <algorithm>

#include "runtime/kernel/sources.hpp"
#include "runtime/sim/memory.hpp"
#include "runtime/sim/services/branches.hpp"

namespace headway::sim {
namespace {

using graph::Given;
using kernel::Request;

/// Makes the list the pieces that the request waits for.
void launch(kernel::State& state, Request* request, Request* pieces) {
  state.spawned = pieces;
  access_of(request).forked = state.now;
  access_of(request).longest_service = 0;
  for (; pieces != nullptr; pieces = pieces->next) ++access_of(request).index;
}

}  // namespace

Array::Array(const DeviceSite& site, const graph::Array& array)
    : DeviceState(Kind::Array),
      array_(array),
      geometry_(array.geometry),
      members_(site.stations.front()),
      generator_(site.generator),

      striping_(geometry_),
      columns_(geometry_.columns()),
      places_(geometry_.columns()) {
  for (uint32_t i = 0; std::holds_alternative<graph::Disk>(array.member) && i < geometry_.disks; ++i) {
    // The spindles are not synchronised.
    const kernel::Generator own{{generator_.next(), generator_.next(), generator_.next(), generator_.next()}};
    disks_.push_back(std::make_unique<Disk>(members_[i], std::get<graph::Disk>(array.member), own,
                                            kernel::to_unit(generator_.next())));
  }
  for (uint32_t column = 0; column < geometry_.columns(); ++column) {
    if (!geometry_.has_failed(column * geometry_.copies())) shuffled_.push_back(column);
  }
}

// Columns with a failed disk stay where they are; the request meets them by its random first column.
uint32_t Array::place_of(uint32_t column) {
  if (!array_.scattered || geometry_.has_failed(column * geometry_.copies())) return column;
  if (!places_[column]) {
    std::swap(shuffled_[taken_], shuffled_[taken_ + draw_below(generator_, shuffled_.size() - taken_)]);
    places_[column] = shuffled_[taken_++];
  }
  return *places_[column];
}

uint32_t Array::mirror_to_read(uint32_t column) {
  if (geometry_.copies() == 1) return column;
  const uint32_t first = column * geometry_.copies();
  uint32_t chosen = first;
  uint64_t fewest = UINT64_MAX;
  uint32_t equals = 0;
  for (uint32_t disk = first; disk < first + geometry_.copies(); ++disk) {
    const uint64_t present = array_.reads_fewest ? members_[disk].present : 0;
    if (geometry_.has_failed(disk) || present > fewest) continue;
    equals = present < fewest ? 1 : equals + 1;
    fewest = present;
    if (equals == 1 || draw_below(generator_, equals) == 0) chosen = disk;
  }
  return chosen;
}

Request* Array::make_piece(kernel::State& state, Request* request, const graph::Piece& piece, uint32_t disk) const {
  // The member's service time may use the request's variables.
  Request* const made = memory_of(state).copy_of(request);
  if (state.tracks) enlist(&strand_of(request).awaited, made);
  kernel::Access& access = access_of(made);
  access.given[static_cast<size_t>(Given::Size)] = piece.size;
  access.given[static_cast<size_t>(Given::Op)] = piece.writes ? 1 : 0;
  access.given[static_cast<size_t>(Given::Offset)] = given(request, Given::Offset) < 0 ? -1 : piece.offset;
  access.device = access_of(request).device;
  access.relative = request;
  access.station = members_ + disk;
  access.account = access_of(request).passage + (geometry_.is_alone(disk) ? 2 : 1);
  return made;
}

const std::vector<Array::Placed>& Array::place(double offset, double size, bool writes) {
  // With no offset, a request starts a row, so that one as large as a row is a full stripe.
  const std::span<const graph::Piece> pieces =
      striping_.split(offset < 0 ? draw_below(generator_, columns_) : 0, std::max(0.0, offset), size, writes);
  placed_.clear();
  for (const graph::Piece& piece : pieces) {
    const uint32_t column = place_of(piece.column);
    if (!piece.writes) placed_.push_back({&piece, mirror_to_read(column)});
    for (uint32_t disk = column * geometry_.copies(); piece.writes && disk < (column + 1) * geometry_.copies();
         ++disk) {
      if (!geometry_.has_failed(disk)) placed_.push_back({&piece, disk});
    }
  }
  for (size_t i = 0; taken_ > 0 && i < pieces.size(); ++i) places_[pieces[i].column].reset();
  taken_ = 0;
  return placed_;
}

void Array::enter(kernel::State& state, Request* request) {
  Request* reads = nullptr;
  Request* writes = nullptr;
  for (const auto& [piece, disk] :
       place(given(request, Given::Offset), given(request, Given::Size), given(request, Given::Op) != 0)) {
    Request* const made = make_piece(state, request, *piece, disk);
    made->next = std::exchange(piece->writes ? writes : reads, made);
  }
  access_of(request).index = 0;
  access_of(request).relative = reads != nullptr ? writes : nullptr;
  launch(state, request, reads != nullptr ? reads : writes);
}

Request* Array::advance(kernel::State& state, Request* piece) {
  Request* const request = access_of(piece).relative;
  kernel::Access& access = access_of(request);
  access.longest_service = std::max(access.longest_service, state.now - access.forked - piece->waited);
  if (state.tracks) unlist(piece);
  kernel::sources::release(state, piece);
  if (--access.index > 0) return nullptr;
  // Without queues it would have taken as long as its longest service.
  access.waited += std::max(0.0, state.now - access.forked - access.longest_service);
  if (access.relative == nullptr) return leave(state, request, state.now);
  launch(state, request, std::exchange(access.relative, nullptr));
  return nullptr;
}

}  // namespace headway::sim
