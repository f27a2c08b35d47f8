#include "headway/queues.hpp"

#include <algorithm>
#include <numeric>

#include "runtime/api/arguments.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/solvers/formulas/general_service.hpp"
#include "runtime/solvers/formulas/product_form.hpp"

namespace headway::queues {

using api::is_amount;
using api::require;

OpenResult solve(const OpenQueue& queue) {
  const auto [rate, service, servers, service_scv, arrival_scv] = queue;
  require(std::ranges::all_of(std::array{rate, service, service_scv, arrival_scv}, is_amount),
          "a queue's figures must be finite and not negative");
  require(servers >= 1 && servers <= limits::servers, "a queue has from 1 to 1,000,000 servers");
  const double utilization = rate * service / servers;
  api::require_stable(utilization);
  const double wait =
      utilization > 0 ? solvers::two_moment_wait(servers, {rate, service, arrival_scv, service_scv}) : 0;
  return {utilization, wait, wait + service, arrival_scv == 1 && (servers == 1 || service_scv == 1)};
}

ClosedResult solve(const ClosedNetwork& network) {
  const size_t classes = network.users.size();
  require(classes > 0 && std::ranges::min(network.users) > 0, "there must be a class, and users in each");
  require(network.think_times.size() == classes && std::ranges::all_of(network.think_times, is_amount),
          "each class needs a think time, which may be 0");
  require(!network.stations.empty(), "there must be a station");
  solvers::ProductFormNetwork inner{{network.users.begin(), network.users.end()}, network.think_times, {}};
  std::vector<double> cycles = network.think_times;
  for (const Station& station : network.stations) {
    require(station.demands.size() == classes && std::ranges::all_of(station.demands, is_amount),
            "a station needs a demand for each class");
    require(station.servers >= 1 && station.servers <= limits::servers, "a station has from 1 to 1,000,000 servers");
    std::vector<double> speeds(station.servers);
    std::iota(speeds.begin(), speeds.end(), 1);
    inner.stations.push_back({station.demands, speeds});
    for (size_t i = 0; i < classes; ++i) cycles[i] += station.demands[i];
  }
  require(std::ranges::min(cycles) > 0, "each class's cycle must take some time");
  constexpr double most_steps = 1e10;
  if (std::min(mva_cost(inner), convolution_cost(inner)) > most_steps)
    throw std::length_error("the network is too large to solve exactly");
  const solvers::ProductFormSolution solution =
      mva_cost(inner) < convolution_cost(inner) ? solve_by_mva(inner) : solve_by_convolution(inner);
  ClosedResult result{solution.throughputs, {}};
  for (size_t station = 0; station < network.stations.size(); ++station) {
    std::vector<double>& times = result.residence_times.emplace_back(network.stations[station].demands);
    for (size_t i = 0; i < classes; ++i) times[i] *= times[i] > 0 ? solution.stations[station].stretch[i] : 0;
  }
  return result;
}

}  // namespace headway::queues
