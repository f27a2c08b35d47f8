#pragma once

#include "runtime/graph/spread.hpp"
#include "runtime/solvers/network/network.hpp"

namespace headway::solvers {

/// Finds where product-form theory holds. A non-Poisson source, or a station of another kind, spoils it for all that
/// lies downstream, which under feedback includes that station itself.
void find_product_form(Network& network);

/// Product form gives the one steady state that there is if the users forget how they started. Users with fixed or
/// discrete times can stay in step for ever, and then wait more or less than it says. These workloads are all the
/// closed ones that meet at these queues, in order; their visits must be known.
bool forgets_its_start(const Network& network, const graph::Spreads& spreads,
                       const std::vector<graph::WorkloadId>& workloads, const std::vector<CenterId>& queues);

}  // namespace headway::solvers
