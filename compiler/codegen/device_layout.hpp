// The stations and accounts of each kind of device, in the order that its mechanism expects (runtime/sim/devices).
#pragma once

#include "runtime/graph/queries.hpp"
#include "runtime/sim/image.hpp"

namespace headway::codegen {

struct StationRun {
  sim::StationSetup setup;
  /// For each member of a group.
  uint32_t count = 1;
};

std::vector<StationRun> station_runs(const graph::Device& device, const graph::Services& services);
/// For one member and one workload; the first is the device's own.
std::vector<sim::AccountSetup> account_setups(const graph::DeviceKind& kind);

}  // namespace headway::codegen
