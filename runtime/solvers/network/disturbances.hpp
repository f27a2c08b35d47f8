// The waits that outages and changing load add to those of open queues. Both are approximations, and leave the queues
// without percentiles. They throw Unsupported.
#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// Exact in the mean for one server, Poisson arrivals and exponential uptimes (Avi-Itzhak and Naor), and in the limit
/// of long, fixed outages.
void add_outages(Network& network);

/// Each queue is solved with exponential service under the load's phases, at a time scale that gives it its own
/// variability. A phase of fixed length is a row of exponential stages.
void add_bursts(Network& network);

}  // namespace headway::solvers
