#pragma once

#include <array>

#include "runtime/shared/unix_load.hpp"

namespace headway::unix_load {

/// The load over the last `window`, and what the hybrid method makes of it.
class RecentLoad {
 public:
  explicit RecentLoad(const graph::UnixIo& io)
      : io_(io),
        slice_end_(io.window / slices),
        hit_ratio_(unix_load::hit_ratio(io, {})),
        waits_(unix_load::waits(io, {}, io.window)) {}

  bool is_behind(double now) const { return now >= slice_end_; }
  void advance_to(double now) {
    if (is_behind(now)) move_window(now);
  }
  void add(const Call& call) { present_.add(call); }

  double hit_ratio() const { return hit_ratio_; }
  /// Kept up only for a hybrid device.
  const Waits& waits() const { return waits_; }

 private:
  /// The window moves on in this many steps.
  static constexpr size_t slices = 16;

  void move_window(double now);

  graph::UnixIo io_;
  std::array<Load, slices> history_{};
  Load present_{};
  uint64_t slice_ = 0;
  double slice_end_;
  double hit_ratio_;
  Waits waits_;
};

}  // namespace headway::unix_load
