#include <algorithm>
#include <limits>

#include "runtime/solvers/formulas/lattice.hpp"
#include "runtime/solvers/formulas/product_form.hpp"

namespace headway::solvers {

double mva_cost(const ProductFormNetwork& network) {
  const auto stations = static_cast<double>(network.stations.size() + 1);
  const double points = Lattice::size_for(network.users);
  const bool fixed_speeds = std::ranges::all_of(
      network.stations, [](const ProductFormStation& station) { return station.speeds.size() == 1; });
  const bool fits = points / (network.users.back() + 1.0) * stations < 3e7;
  return fixed_speeds && fits ? points * stations * static_cast<double>(network.users.size())
                              : std::numeric_limits<double>::infinity();
}

ProductFormSolution solve_by_mva(const ProductFormNetwork& network) {
  const size_t classes = network.users.size();
  const size_t count = network.stations.size();
  const Lattice lattice(network.users);
  std::vector<double> demands;
  std::vector<double> copies;
  for (size_t r = 0; r < classes; ++r) {
    for (const ProductFormStation& station : network.stations)
      demands.push_back(station.demands[r] / station.speeds.front());
  }
  for (const ProductFormStation& station : network.stations) copies.push_back(station.copies);

  // The recursion looks back by one stride at most, so only that many populations are kept.
  const size_t kept = lattice.stride(classes - 1) + 1;
  std::vector<double> queues(kept * count);
  const auto queues_at = [&](size_t number) { return queues.data() + ((number % kept) * count); };
  ProductFormSolution solution{std::vector<double>(classes), {}};
  lattice.for_each([&](size_t number, const std::vector<uint32_t>& population, size_t) {
    double* const here = queues_at(number);
    std::fill_n(here, count, 0);
    for (size_t r = 0; r < classes; ++r) {
      if (population[r] == 0) continue;
      const double* const found = queues_at(number - lattice.stride(r));
      const double* const demand = demands.data() + (r * count);
      double cycle = network.delays[r];
      for (size_t i = 0; i < count; ++i) cycle += copies[i] * demand[i] * (1 + found[i]);
      const double throughput = solution.throughputs[r] = population[r] / cycle;
      for (size_t i = 0; i < count; ++i) here[i] += throughput * demand[i] * (1 + found[i]);
    }
  });

  for (size_t i = 0; i < count; ++i) {
    std::vector<double>& stretch = solution.stations.emplace_back().stretch;
    for (size_t r = 0; r <= classes; ++r) {
      stretch.push_back((1 + queues_at(lattice.size() - 1 - (r < classes ? lattice.stride(r) : 0))[i]) /
                        network.stations[i].speeds.front());
    }
  }
  return solution;
}

}  // namespace headway::solvers
