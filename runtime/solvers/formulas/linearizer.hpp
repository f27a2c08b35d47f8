// Approximate mean value analysis (Chandy and Neuse's Linearizer), for closed and mixed networks that are too large to
// solve exactly or have no product form. An arrival waits for the work that it finds, with the residual time of a
// service under way taken from its second moment, and for more urgent work that comes while it is there.
#pragma once

#include <optional>
#include <vector>

#include "runtime/graph/graph.hpp"

namespace headway::solvers {

struct AmvaFlow {
  /// Missing for Poisson arrivals from outside.
  std::optional<size_t> user_class;
  /// To one copy of the station: per cycle of the class, or per second from outside.
  double visits;
  double mean;
  double second;
  double priority = 0;
};

struct AmvaStation {
  graph::Queue queue;
  uint32_t copies = 1;
  std::vector<AmvaFlow> flows{};
};

struct AmvaNetwork {
  std::vector<uint32_t> users;
  std::vector<double> delays;
  std::vector<AmvaStation> stations;
};

struct VisitTimes {
  double wait = 0;
  double in_service = 0;

  double response() const { return wait + in_service; }
};

struct AmvaSolution {
  std::vector<double> throughputs;
  /// For each flow of each station.
  std::vector<std::vector<VisitTimes>> times;
};

/// Gives nothing if the iteration does not settle.
std::optional<AmvaSolution> solve_by_linearizer(const AmvaNetwork& network);

}  // namespace headway::solvers
