#include "runtime/solvers/formulas/marie.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/solvers/math.hpp"

namespace headway::solvers {
namespace {

/// The throughput of one server of speed 1 with 1, 2, ... present, when arrivals come at arrivals[n - 1] with n
/// present. Each level's phases follow from those of the level below (Brandwajn and Begin), with no subtraction.
std::vector<double> conditional_throughputs(const std::vector<Phase>& phases, const std::vector<double>& arrivals) {
  std::vector<double> below(phases.size());
  below[0] = 1;
  std::vector<double> throughputs;
  for (const double arrival : arrivals) {
    // The time spent in each phase for each entry from below, and for each fresh start after a departure from above.
    std::vector<double> entered(phases.size());
    std::vector<double> restarted(phases.size());
    double entered_total = 0;
    double finishes_first = 0;
    for (size_t i = 0; i < phases.size(); ++i) {
      const double carried = i > 0 ? phases[i - 1].rate * phases[i - 1].goes_on : 0;
      entered[i] = (below[i] + (i > 0 ? carried * entered[i - 1] : 0)) / (arrival + phases[i].rate);
      restarted[i] = (i > 0 ? carried * restarted[i - 1] : 1) / (arrival + phases[i].rate);
      entered_total += entered[i];
      finishes_first += restarted[i] * phases[i].rate * (1 - phases[i].goes_on);
    }
    const double throughput = finishes_first / entered_total;
    for (size_t i = 0; i < phases.size(); ++i) below[i] = (entered[i] * throughput) + (restarted[i] * arrival);
    throughputs.push_back(std::max(throughput, 1e-12));
  }
  return throughputs;
}

}  // namespace

std::optional<ProductFormSolution> solve_by_marie(ProductFormNetwork network,
                                                  const std::vector<std::optional<double>>& scvs) {
  const size_t users = network.users.front();
  std::vector<size_t> servers;
  for (size_t i = 0; i < scvs.size(); ++i) {
    std::vector<double>& speeds = network.stations[i].speeds;
    servers.push_back(speeds.size());
    if (scvs[i] && speeds.size() < users) speeds.resize(users, speeds.back());
  }
  double previous = 0;
  for (int round = 0; round < 200; ++round) {
    ProductFormSolution solution = solve_by_convolution(network);
    double signature = 1 / solution.throughputs.front();
    for (size_t i = 0; i < scvs.size(); ++i) {
      const std::optional<double> scv = scvs[i];
      if (!scv || servers[i] >= users) continue;
      ProductFormStation& station = network.stations[i];
      signature += station.demands.front() * solution.stations[i].stretch.front() * static_cast<double>(i + 1);
      // While all its servers are busy, the station is taken for one server that is as fast as they are together.
      const auto speed = static_cast<double>(servers[i]);
      std::vector<double> arrivals;
      for (size_t present = servers[i]; present < users; ++present) {
        arrivals.push_back(std::min(1e4, solution.stations[i].inflow[present] * station.demands.front() / speed));
      }
      arrivals.push_back(0);
      const std::vector<double> throughputs = conditional_throughputs(fit_phases(*scv, 256), arrivals);
      for (size_t k = 0; k < throughputs.size(); ++k) {
        double& current = station.speeds[servers[i] - 1 + k];
        current = round < 4 ? speed * throughputs[k] : std::sqrt(current * speed * throughputs[k]);
      }
    }
    if (std::abs(signature - previous) < 1e-7 * signature) return solution;
    previous = signature;
  }
  return std::nullopt;
}

}  // namespace headway::solvers
