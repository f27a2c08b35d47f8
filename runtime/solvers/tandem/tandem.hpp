// The tandem disk system of Miyazaki, Tomita, Noguchi and Oizumi (1977), in plain numbers.
//
// Two disks seek for 30 ms and then share one controller for 10 ms. One request inside gives 25 a second, and
// two 47.06.
#pragma once

#include <optional>
#include <vector>

#include "runtime/solvers/kinds.hpp"

namespace headway::solvers::tandem {

struct Times {
  double seek;
  double transfer;
  /// Of the transfer.
  double scv = 1;
};

/// With 1, 2, ... requests kept inside, up to one for each disk or to `most`. Among those that have a disk nobody is
/// blocked, so this is the paper's product form; Marie's method stands in where transfers are not exponential.
std::vector<double> throughputs(const graph::Tandem& tandem, const Times& times, size_t most);

struct Occupancy {
  double throughput;
  double waiting_for_disk;
  double waiting_for_controller;
};

/// The exact solution for exponential times, with any number of users. With k of them inside, the others send requests
/// at `arrivals[k]`. The state is (waiting for a disk or seeking, waiting for a controller or transferring). Gives
/// nothing if there are too many states.
std::optional<Occupancy> solve_chain(const graph::Tandem& tandem, const Times& times,
                                     const std::vector<double>& arrivals);

KindSolver solver_for(const graph::Tandem& tandem);

}  // namespace headway::solvers::tandem
