// Poisson arrivals at exponential servers, first come first served, who give up if they have to wait for too long
// (M/M/c+G, by Baccelli and Hebuterne). With exponential patience that is Erlang A.
//
// Where patience and service are alike, everyone leaves at the same rate, so the number present is Poisson.
#pragma once

#include "runtime/solvers/math.hpp"

namespace headway::solvers {

struct Patience {
  double mean = 0;
  /// Otherwise it is fixed.
  bool is_exponential = false;
};

struct ImpatientQueue {
  double abandoned = 0;
  /// What those who give up add to the mean wait of an arrival.
  double wait_in_vain = 0;
  /// Of those who are served.
  double mean_wait = 0;
  Pmf wait{};
};

ImpatientQueue solve_impatient(uint32_t servers, double rate, double mean_service, Patience patience);

}  // namespace headway::solvers
