// Single queues and closed networks.
#pragma once

#include <vector>

#include "headway/export.hpp"

namespace headway::queues {

struct OpenQueue {
  double arrival_rate = 0;
  double mean_service = 0;
  unsigned servers = 1;
  /// Variances over the squares of the means: 1 for exponential times, and 0 for constant ones.
  double service_scv = 1;
  double arrival_scv = 1;
};

struct OpenResult {
  double utilization;
  double mean_wait;
  double mean_response;
  /// True for M/G/1 and M/M/c. Otherwise it is Allen and Cunneen's approximation.
  bool exact;
};

/// First come, first served.
HEADWAY_API OpenResult solve(const OpenQueue& queue);

struct Station {
  /// For each class, the service time that one cycle needs here.
  std::vector<double> demands;
  unsigned servers = 1;
};

/// The stations share their servers, or have one exponential service time.
struct ClosedNetwork {
  /// For each class.
  std::vector<unsigned> users;
  std::vector<double> think_times;
  std::vector<Station> stations;
};

struct ClosedResult {
  /// Cycles per second, for each class.
  std::vector<double> throughputs;
  /// For each station and class, the time that one cycle spends there.
  std::vector<std::vector<double>> residence_times;
};

/// Exact. Throws std::length_error if the classes and their users are too many for that.
HEADWAY_API ClosedResult solve(const ClosedNetwork& network);

}  // namespace headway::queues
