// The model of each kind of storage device.
#pragma once

#include "runtime/solvers/network/device_model.hpp"

namespace headway::solvers {

std::unique_ptr<DeviceModel> drum_model(Calculus& calculus, const graph::Drum& drum);
std::unique_ptr<DeviceModel> tandem_model(Network& network, const Center& center, const graph::Tandem& tandem);
std::unique_ptr<DeviceModel> scheduled_disk_model(Network& network, const Center& center, const graph::Disk& disk);
std::unique_ptr<DeviceModel> array_model(Network& network, const Center& center, const graph::Array& array);
std::unique_ptr<DeviceModel> unix_io_model(Network& network, const Center& center, const graph::UnixIo& io);

/// Solves a closed workload exactly if it does nothing but alternate between a tandem and one exponential station or
/// think time, as in the paper. False if it is not like that.
bool solve_tandem_cycle(Network& network, graph::WorkloadId workload);

}  // namespace headway::solvers
