#pragma once

#include "runtime/sim/devices/device_state.hpp"
#include "runtime/solvers/unix_io/unix_io.hpp"

namespace headway::sim {

/// An I/O call's way through the machine. Explicitly it queues at each part in turn. In the hybrid mode it takes its
/// own processing times and the waits that the recent load leads one to expect, all in one event.
///
/// Its runs of stations are: a pause; and if it is explicit, the processors, the single servers (the search, adapters,
/// paths and disks), and a timer for other work. Its accounts are its own, then two for each part: cold and hot.
class UnixIo final : public DeviceState {
 public:
  UnixIo(const DeviceSite& site, const graph::UnixIo& io);

  void enter(kernel::State& state, kernel::Request* request, const kernel::Record* inside);
  kernel::Request* advance(kernel::State& state, kernel::Request* request);
  /// Starts one job of the processors' other work, and schedules the next.
  void add_other_work(kernel::State& state);

  void restart(double now) override;
  void read(double now, Sample& sample) const override;

 private:
  /// The window moves on in this many steps.
  static constexpr size_t slices = 16;

  void move_window(double now);
  void enter_hybrid(kernel::State& state, kernel::Request* request, const solvers::unix_io::Call& call);
  void visit(kernel::State& state, kernel::Request* request, graph::Part part);
  bool is_hot(kernel::Request* request) const {
    return access_of(request).index / io_.disks_per_adapter < io_.hot_adapters;
  }
  kernel::Account* account_for(kernel::Request* request, graph::Part part) const;

  const graph::UnixIo& io_;
  results::Subject subject_;
  std::vector<kernel::Station*> stations_;
  kernel::Features tracking_;
  kernel::Generator generator_;
  kernel::Generator other_work_;
  /// Where requests come back from the stations. Other work starts with the first call, which brings it.
  /// Other work never goes on along a route, so it can come back through any visit's step.
  const kernel::Record* any_inside_ = nullptr;

  std::array<solvers::unix_io::Load, slices> history_{};
  solvers::unix_io::Load present_{};
  uint64_t slice_ = 0;
  double slice_end_;
  double hit_ratio_;
  solvers::unix_io::Waits waits_{};

  stats::Ratio hits_;
  stats::Ratio overloaded_;
};

}  // namespace headway::sim
