// Queues whose number present is a birth-death process: exponential service under any discipline that does not look at
// the service time, and any service under processor sharing.
//
// One server with room for two, at a load of 100%, has 0, 1 and 2 present equally often, and drops a third.
#pragma once

#include <vector>

#include "runtime/graph/graph.hpp"
#include "runtime/solvers/math.hpp"

namespace headway::solvers {

/// The distribution of the number that an admitted arrival finds.
struct Found {
  std::vector<double> chances;
  /// Past the last, each chance is this times the one before.
  double tail_ratio = 0;
};

struct OpenOccupancy {
  Found found;
  double dropped = 0;
};

/// With Poisson arrivals that bring `work` seconds of service per second. Without a capacity it must be stable.
OpenOccupancy poisson_occupancy(const graph::Queue& queue, double work);

/// Mean times as multiples of a request's own mean service time.
struct Stretch {
  double wait = 0;
  double in_service = 0;
};

/// By the arrival theorem, for a station of a product-form network.
Stretch stretch_of(const graph::Queue& queue, const Found& found);

struct VisitDistributions {
  TimeDistributionPtr wait;
  TimeDistributionPtr response;
};

/// For exponential service, first come first served at constant speed. Null where they would take too long to find.
VisitDistributions fcfs_distributions(uint32_t servers, double mean_service, const Found& found);

/// The response time under processor sharing with Poisson arrivals and exponential service (Masuyama and Takine).
TimeDistributionPtr shared_response_distribution(const graph::Queue& queue, double work, double mean_service,
                                                 const Found& found);

}  // namespace headway::solvers
