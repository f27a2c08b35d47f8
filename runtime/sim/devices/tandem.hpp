#pragma once

#include "runtime/sim/devices/device_state.hpp"

namespace headway::sim {

/// A request takes any free disk, seeks, waits for a controller and transfers, and only then frees the disk.
///
/// Its stations are the seeks under way, and the controllers. Its accounts are its own and the controllers'.
class Tandem final : public DeviceState {
 public:
  Tandem(const DeviceSite& site, const graph::Tandem& tandem);

  void enter(kernel::State& state, kernel::Request* request, const kernel::Record* inside, double seek);
  kernel::Request* advance(kernel::State& state, kernel::Request* request);
  void cancel(kernel::State& state, kernel::Request* request);

 private:
  void take_disk(kernel::State& state, kernel::Request* request);
  void free_disk(kernel::State& state, kernel::Request* request);

  kernel::Station& seeking_;
  kernel::Station& controllers_;
  uint32_t free_disks_;
  kernel::Fifo line_{};
};

}  // namespace headway::sim
