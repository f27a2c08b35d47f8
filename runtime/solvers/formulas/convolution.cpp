#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numeric>

#include "runtime/solvers/formulas/lattice.hpp"
#include "runtime/solvers/formulas/product_form.hpp"
#include "runtime/solvers/math.hpp"

namespace headway::solvers {
namespace {

/// One for each population of the lattice.
using Constants = std::vector<Wide>;

double speed_at(const std::vector<double>& speeds, size_t present) {
  return speeds[std::min(present, speeds.size()) - 1];
}

class Convolution {
 public:
  explicit Convolution(const ProductFormNetwork& network)
      : network_(network),
        lattice_(network.users),
        everyone_(std::accumulate(network.users.begin(), network.users.end(), size_t{0})) {}

  ProductFormSolution solve() {
    solution_.stations.resize(network_.stations.size());

    for (size_t r = 0; r < network_.users.size(); ++r)
      solution_.throughputs.push_back(network_.users[r] / network_.delays[r]);
    if (!network_.stations.empty()) solve_range(delays(), 0, network_.stations.size());
    return solution_;
  }

  Constants constants() const { return with_stations(delays(), 0, network_.stations.size()); }

 private:
  Constants delays() const {
    return alone(network_.delays, [](size_t present) { return static_cast<double>(present); });
  }

  /// The sum over classes of the demand times the constant with one user of that class fewer.
  Wide one_more(const Constants& constants, const std::vector<double>& demands, size_t number,
                const std::vector<uint32_t>& population) const {
    Wide sum;
    for (size_t r = 0; r < population.size(); ++r) {
      if (population[r] > 0 && demands[r] > 0) sum += constants[number - lattice_.stride(r)] * demands[r];
    }
    return sum;
  }

  Constants alone(const std::vector<double>& demands, const std::function<double(size_t)>& speed) const {
    Constants constants(lattice_.size());
    constants[0] = Wide(1);
    lattice_.for_each([&](size_t number, const auto& population, size_t total) {
      constants[number] = one_more(constants, demands, number, population) * (1 / speed(total));
    });
    return constants;
  }

  /// Layer j holds the states with j at the new station. Those from its last speed on obey one recursion together.
  Constants with_station(Constants layer, const ProductFormStation& station) const {
    const size_t layers = std::min(station.speeds.size(), everyone_);
    Constants total(lattice_.size());
    Constants next(lattice_.size());
    for (size_t present = 1; present < layers; ++present) {
      const double slowness = 1 / station.speeds[present - 1];
      total[0] += layer[0];
      next[0] = Wide();
      lattice_.for_each([&](size_t number, const auto& population, size_t users) {
        total[number] += layer[number];
        next[number] = users < present ? Wide() : one_more(layer, station.demands, number, population) * slowness;
      });
      std::swap(layer, next);
    }
    const double slowness = 1 / station.speeds[layers - 1];
    total[0] += layer[0];
    lattice_.for_each([&](size_t number, const auto& population, size_t) {
      layer[number] += one_more(layer, station.demands, number, population) * slowness;
      total[number] += layer[number];
    });
    return total;
  }

  Constants with_stations(Constants constants, size_t first, size_t end, uint32_t copies_left_out = 0) const {
    for (size_t i = first; i < end; ++i) {
      for (uint32_t copy = copies_left_out; copy < network_.stations[i].copies; ++copy)
        constants = with_station(std::move(constants), network_.stations[i]);
    }
    return constants;
  }

  /// Each station needs the constants of all the others. Halving shares that work, and avoids taking a station out
  /// again, which would subtract.
  void solve_range(const Constants& outside, size_t first, size_t end) {
    if (end - first == 1) {
      solve_station(first, with_stations(outside, first, end, 1));
      return;
    }
    const size_t middle = (first + end) / 2;
    solve_range(with_stations(outside, middle, end), first, middle);
    solve_range(with_stations(outside, first, middle), middle, end);
  }

  void solve_station(size_t index, const Constants& others) {
    const ProductFormStation& station = network_.stations[index];
    const Constants own = alone(station.demands, [&](size_t present) { return speed_at(station.speeds, present); });
    const size_t classes = network_.users.size();
    ProductFormStationSolution& result = solution_.stations[index];
    std::vector<Wide> totals;
    for (size_t r = 0; r <= classes; ++r) {
      const size_t whole = lattice_.size() - 1 - (r < classes ? lattice_.stride(r) : 0);
      std::vector<Wide> weights(everyone_ + (r < classes ? 0 : 1));
      weights[0] = others[whole];
      lattice_.for_each([&](size_t number, const auto& population, size_t present) {
        if (r == classes || population[r] < network_.users[r]) weights[present] += own[number] * others[whole - number];
      });
      totals.push_back(std::accumulate(weights.begin(), weights.end(), Wide()));
      std::vector<double> chances;
      double stretch = 0;
      for (const Wide weight : weights) {
        chances.push_back(weight / totals.back());
        stretch += chances.back() * static_cast<double>(chances.size()) / speed_at(station.speeds, chances.size());
      }
      result.stretch.push_back(stretch);
      if (r < classes) result.found.push_back(std::move(chances));
    }
    for (size_t r = 0; r < classes; ++r) solution_.throughputs[r] = totals[r] / totals.back();
    for (size_t elsewhere = everyone_; classes == 1 && elsewhere > 0; --elsewhere) {
      result.inflow.push_back(others[elsewhere].is_zero() ? std::numeric_limits<double>::infinity()
                                                          : others[elsewhere - 1] / others[elsewhere]);
    }
  }

  const ProductFormNetwork& network_;
  Lattice lattice_;
  size_t everyone_;
  ProductFormSolution solution_;
};

}  // namespace

double convolution_cost(const ProductFormNetwork& network) {
  const double points = Lattice::size_for(network.users);
  if (points > 3e6) return std::numeric_limits<double>::infinity();
  const double everyone = std::accumulate(network.users.begin(), network.users.end(), 0.0);
  const auto classes = static_cast<double>(network.users.size());
  const double rounds = 1 + std::log2(static_cast<double>(network.stations.size() + 1));
  double passes = 1;
  for (const ProductFormStation& station : network.stations) {
    passes += 2 + (rounds * station.copies * std::min(static_cast<double>(station.speeds.size()), everyone));
  }
  return points * classes * passes;
}

ProductFormSolution solve_by_convolution(const ProductFormNetwork& network) { return Convolution(network).solve(); }

std::vector<double> throughputs_by_users(const ProductFormNetwork& network) {
  const Constants constants = Convolution(network).constants();
  std::vector<double> throughputs;
  for (size_t users = 1; users < constants.size(); ++users)
    throughputs.push_back(constants[users - 1] / constants[users]);
  return throughputs;
}

// With j closed users present, the open ones add a factor F(j), the sum over n of C(n, j) work^(n - j) / (s1 ... sn).
// From the last speed on that sum obeys Pascal's rule, and the speed F(j - 1) / F(j) becomes constant.
std::vector<double> speeds_beside_open_work(const std::vector<double>& speeds, double work) {
  if (work == 0) return speeds;
  const size_t last = speeds.size();
  const double top = speeds.back();
  std::vector<Wide> slowness{Wide(1)};
  for (const double speed : speeds) slowness.push_back(slowness.back() * (1 / speed));
  std::vector<Wide> factors;
  Wide tail;
  for (size_t j = 0; j <= last; ++j) {
    Wide head;
    Wide term(1);
    for (size_t n = j; n < last; ++n) {
      head += term * slowness[n];
      term = term * (work * static_cast<double>(n + 1) / static_cast<double>(n + 1 - j));
    }
    tail = (tail * (1 / top) + term * slowness[last]) * (top / (top - work));
    factors.push_back(head + tail);
  }
  std::vector<double> seen;
  for (size_t j = 1; j <= last; ++j) seen.push_back(factors[j - 1] / factors[j]);
  return seen;
}

}  // namespace headway::solvers
