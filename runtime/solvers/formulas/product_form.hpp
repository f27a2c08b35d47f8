// Closed product-form networks (Baskett, Chandy, Muntz and Palacios), in plain numbers.
//
// Three users who circle between two exponential servers of 1 s complete 3/4 of a cycle a second.
#pragma once

#include <cstdint>
#include <vector>

namespace headway::solvers {

struct ProductFormStation {
  /// For each class, the service time that one cycle needs from one copy.
  std::vector<double> demands;
  /// The total speed with 1, 2, ... present; the last holds from there on.
  std::vector<double> speeds{1};
  /// How many stations there are like this one.
  uint32_t copies = 1;
};

struct ProductFormNetwork {
  /// Each class has at least one.
  std::vector<uint32_t> users;
  /// For each class, the time of one cycle that is spent where nobody waits.
  std::vector<double> delays;
  std::vector<ProductFormStation> stations;
};

struct ProductFormStationSolution {
  /// The response time over the service time: for each class, and last for an arrival from outside the network.
  std::vector<double> stretch;
  /// By convolution only. For each class, the distribution of the number that an arrival finds.
  std::vector<std::vector<double>> found{};
  /// By convolution with one class only. The cycles per second that the rest of the network sends with 0, 1, ... here.
  std::vector<double> inflow{};
};

struct ProductFormSolution {
  /// Cycles per second.
  std::vector<double> throughputs;
  std::vector<ProductFormStationSolution> stations;
};

/// Exact mean value analysis (Reiser and Lavenberg), for stations with one speed. With more its recursion subtracts
/// nearly equal numbers and loses all precision.
ProductFormSolution solve_by_mva(const ProductFormNetwork& network);
/// The inner steps that it takes; infinite if it does not apply or would not fit in memory.
double mva_cost(const ProductFormNetwork& network);

/// Exact, by normalising constants (Buzen). It only ever adds positive terms, so it is stable for any speeds.
ProductFormSolution solve_by_convolution(const ProductFormNetwork& network);
double convolution_cost(const ProductFormNetwork& network);
/// For one class: its cycles per second with 1, 2, ... users, up to all of them.
std::vector<double> throughputs_by_users(const ProductFormNetwork& network);

/// The speeds that closed classes see at a station that also serves Poisson arrivals, which bring this much work.
std::vector<double> speeds_beside_open_work(const std::vector<double>& speeds, double work);

}  // namespace headway::solvers
