// Any queue of a network, with the distributions of its times, by the MAP/PH/c chain of formulas/phase_queue.hpp.
//
// Open flows arrive as their stream does. Users, and the holders of a small pool, are finite sources: each comes back
// after the time that it spends elsewhere.
#pragma once

#include <cmath>

#include "runtime/solvers/formulas/phase_queue.hpp"
#include "runtime/solvers/network/streams.hpp"

namespace headway::solvers {

/// What the arrivals of one flow meet, if they are admitted.
struct Met {
  double dropped = 0;
  /// In order of arrival. Its moments are of those who wait.
  double chance_of_waiting = 0;
  double wait = 0;
  double wait_scv = 1;
  /// Over the cube of the mean.
  double wait_third = 0;
  /// Their time over their work, if the server's speed is shared; and its distribution less 1, with any mean.
  double stretch = 1;
  std::vector<Atom> slowdowns{};
};

struct Congestion {
  std::map<FlowId, Met> met;
  /// The time over which the queue forgets its length.
  double memory = 0;
  /// The chance of each number present.
  std::vector<double> present{};
};

struct Work {
  double mean;
  double scv = 1;
  /// Over the cube of the mean; 0 if it does not matter.
  double third = 0;
};

/// So near 1, the difference is that of the grid on which a distribution was worked out.
inline double snapped_scv(double scv) { return std::abs(scv - 1) < 0.005 ? 1 : scv; }

struct StationModel {
  CenterId center;
  std::vector<FlowId> flows;
  graph::Queue queue;
  Work work;
  /// It stands for so many copies of the center together.
  uint32_t copies = 1;
};

/// Throws Unsupported.
Congestion congestion_of(const Network& network, const Streams& streams, const StationModel& model);

enum class Means : uint8_t { Keep, Replace };

/// Whether the center is of a sort that solve_station() knows.
bool is_station(const Network& network, const Center& center);
/// Gives the flows their times. A new mean counts by `weight`, and the last one by the rest.
void solve_station(Network& network, const Streams& streams, CenterId center, Means means, double weight = 1);
/// The same for a center with a model, which some users or holders visit.
void solve_device_for_sources(Network& network, CenterId id, Means means, double weight);

/// The wait of all who are admitted, with this mean.
LogPmf wait_distribution(const Met& met, double mean);

}  // namespace headway::solvers
