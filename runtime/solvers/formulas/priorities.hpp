// Mean waits under priorities, for Poisson arrivals. Classes are given most urgent first, and their total load must
// be stable.
//
// Two classes that each bring an exponential 1 s every 4 s wait for 2/3 s and 4/3 s, if nobody is preempted.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace headway::solvers {

struct PriorityClass {
  double rate;
  double mean;
  /// E[S^2].
  double second;
};

/// Cobham's formula. It is exact for one server, and for several with one exponential service time.
std::vector<double> nonpreemptive_waits(uint32_t servers, std::span<const PriorityClass> classes);

/// A request of mean service time S waits `before + per_service * S`: before it starts, and while it is interrupted.
struct PreemptedWait {
  double before;
  double per_service;
};

/// Preemptive resume. It is exact in the same cases; otherwise it scales one fast server's waits, after Bondi and
/// Buzen.
std::vector<PreemptedWait> preemptive_waits(uint32_t servers, std::span<const PriorityClass> classes,
                                            bool same_exponential);

}  // namespace headway::solvers
