// How the network uses the centers that have a DeviceModel.
#pragma once

#include "runtime/results/results.hpp"
#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// Gives the center its model, if it needs one, and its flows their time in an empty device as their service time.
void attach_model(Network& network, Center& center);

void solve_open_device(Network& network, Center& center);

/// Makes the center's queue a flow-equivalent server for the present mix of flows, with up to so many inside. Says
/// whether the device is still settling to its load, so that the network must be solved again.
bool make_flow_equivalent(Network& network, Center& center, size_t most);
/// After the network has solved that server: splits the flows' response times into waiting and service.
void finish_closed_device(Network& network, Center& center);

void report_devices(Network& network, results::Answer& answer);

}  // namespace headway::solvers
