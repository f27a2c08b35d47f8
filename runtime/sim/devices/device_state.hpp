#pragma once

#include <memory>

#include "runtime/kernel/storage.hpp"
#include "runtime/sim/sample.hpp"

namespace headway::sim {

/// What a storage device's mechanism is built from.
struct DeviceSite {
  const graph::Device& device;
  results::Subject subject;

  /// The first of each of its runs of stations, in the order in which the code generator made them.
  std::vector<kernel::Station*> stations;
  kernel::Generator generator;
};

/// The state of one storage device in one replication.
class DeviceState {
 public:
  enum class Kind : uint8_t { Drum, Disk, Cache, Tandem, Array, UnixIo };

  explicit DeviceState(Kind which) : kind(which) {}
  DeviceState(const DeviceState&) = delete;
  DeviceState& operator=(const DeviceState&) = delete;
  virtual ~DeviceState() = default;

  // These are for the meter. Events reach the mechanisms by `kind`, with no virtual call.
  virtual void restart(double /*now*/) {}
  virtual void read(double /*now*/, Sample& /*sample*/) const {}
  /// Asked each time the warm-up has doubled in length.
  virtual bool has_warmed_up() { return true; }

  const Kind kind;
  /// Of a device with stations inside it, the count of requests that a balancer looks at.
  uint64_t* passengers = nullptr;
};

std::unique_ptr<DeviceState> make_device_state(const DeviceSite& site);
/// Takes a request out of the device that it is passing through. An array's pieces are cancelled as its branches.
void cancel_passage(kernel::State& state, kernel::Request* request);

inline double given(kernel::Request* request, graph::Given what) {
  return access_of(request).given[static_cast<size_t>(what)];
}

/// A whole number below `count`.
inline uint32_t draw_below(kernel::Generator& generator, uint64_t count) {
  uint64_t fraction = 0;
  return static_cast<uint32_t>(kernel::scale_bits(generator.next(), count, fraction));
}

}  // namespace headway::sim
