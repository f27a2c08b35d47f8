#pragma once

#include "runtime/shared/recent_load.hpp"
#include "runtime/sim/devices/device_state.hpp"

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
  void enter_hybrid(kernel::State& state, kernel::Request* request, const unix_load::Call& call);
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

  /// Other work never goes on along a route, so it can come back through any visit's step.
  const kernel::Record* any_inside_ = nullptr;

  unix_load::RecentLoad recent_;
  stats::Ratio hits_;
  stats::Ratio overloaded_;
};

}  // namespace headway::sim
