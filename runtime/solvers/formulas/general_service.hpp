// Queues with general service times, first come first served.
#pragma once

#include "runtime/graph/graph.hpp"
#include "runtime/solvers/math.hpp"

namespace headway::solvers {

struct TwoMomentLoad {
  double rate;
  double mean_service;
  /// Squared coefficients of variation.
  double arrival_scv;
  double service_scv;
};

/// Allen and Cunneen's mean wait, with Krämer and Langenbach-Belz's correction for smooth arrivals. It is exact for
/// M/G/1 and M/M/c.
double two_moment_wait(uint32_t servers, const TwoMomentLoad& load);

struct BoundedQueue {
  /// Of the requests that are admitted, as a multiple of the mean service time.
  double wait;
  /// Likewise; it is 1 unless there is a speedup.
  double in_service;
  double dropped;
};

/// M/G/1/K, from the chain embedded at departures. Gives nothing where that is too large or too overloaded to solve.
std::optional<BoundedQueue> mg1_with_capacity(uint32_t capacity, double rate, const Pmf& service);

/// A birth-death queue whose waiting room is shrunk, and whose waits are stretched, by the variability: the diffusion
/// limit depends on the room only through its ratio to that. It works with or without a capacity and a speedup.
BoundedQueue scaled_birth_death(const graph::Queue& queue, double work, double variability);

struct VariableSpeed {
  /// As multiples of the mean service time at speed 1.
  double wait;
  double in_service;
  double chance_of_waiting;
};

/// A stable queue with no capacity, whose speed may grow with its length. Beyond its servers the ratios of its
/// birth-death chain are those of greatest entropy for the variability, so the mean is exact for M/G/1.
VariableSpeed with_variable_speed(const graph::Queue& queue, double work, double variability);

/// GI/M/1: the ratio of the geometric number that arrivals find.
double gim1_ratio(const Pmf& gaps, double mean_service);

}  // namespace headway::solvers
