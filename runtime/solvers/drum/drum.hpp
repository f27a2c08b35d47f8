// The paging drum of Adams, Gelenbe and Vicard (1977), in plain numbers. Queue lengths are averages over time, and
// include the request in transfer.
//
// With 4 sectors, a turn of 20 ms and 100 Poisson arrivals a second, each sector has a load of 0.5 and a queue of
// 0.625, so a request takes 25 ms.
#pragma once

#include <optional>
#include <vector>

#include "runtime/solvers/kinds.hpp"

namespace headway::solvers::drum {

struct Sector {
  /// Its arrival rate times the rotation time; below 1.
  double load;
  /// The squared coefficient of variation of its own arrivals.
  double scv;
  double sectors;

  /// Equation (1), Coffman's: exact for Poisson arrivals.
  double poisson_queue() const { return load * (((sectors + 2) / (2 * sectors)) + (load / (2 * (1 - load)))); }
  /// Equation (8).
  double diffusion_queue() const { return load * ((1 / sectors) + (load * scv / (2 * (1 - load)))); }
  /// Section 2.3.
  double empirical_queue() const { return load * scv / (2 * (1 - load)); }
};

Sector sector_of(const graph::Drum& drum, double share, double rate, double scv);

struct SectorQueue {
  double mean;
  /// The share of time with 0, 1, ... present. A long tail is cut off.
  std::vector<double> chances;
  /// Idle periods per second.
  double idle_rate;
};

/// The exact queue of a sector that gets this share of arrivals with phase-type gaps. Observed as the sector comes by,
/// its length and the arrivals' phase are a Markov chain of M/G/1 type (Neuts). Gives nothing if the phases change so
/// much faster than the drum turns that this would take too long.
std::optional<SectorQueue> solve_sector(const graph::Drum& drum, double share, const PhaseType& gaps);

struct SingleQueue {
  /// Until the transfer starts.
  double wait;
  /// The share of time in which the drum is transferring or waiting for a sector.
  double busy;
};

/// The mean time between transfers when one queue for all sectors is never empty.
double time_per_request(const graph::Drum& drum);
/// With Poisson arrivals: M/G/1, with a first service in each busy period that differs from the rest (Welch). It is
/// exact if the shares are equal.
SingleQueue solve_single_queue(const graph::Drum& drum, double rate);

KindSolver solver_for(const graph::Drum& drum);

}  // namespace headway::solvers::drum
