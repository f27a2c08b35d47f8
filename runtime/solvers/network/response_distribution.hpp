#pragma once

#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// The distribution of a workload's response time, taking the times of its visits as independent. Null where they are
/// not known, or where that would be far from true: with loops, drops, or service times that depend on each other.
TimeLawPtr response_law(Network& network, graph::WorkloadId workload);

}  // namespace headway::solvers
