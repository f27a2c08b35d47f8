#include "runtime/sim/rhythm.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/laws/calculus.hpp"

namespace headway::sim {
namespace {

double common_period(const std::vector<double>& periods) {
  constexpr int most_repeats = 100;
  const double longest = std::ranges::max(periods);
  for (int repeats = 1; repeats <= most_repeats; ++repeats) {
    // What is left over of a period that is far shorter does not matter.
    const auto fits = [&](double period) {
      return std::abs(std::remainder(repeats * longest, period)) < 1e-3 * longest;
    };
    if (std::ranges::all_of(periods, fits)) return repeats * longest;
  }
  return longest;
}

}  // namespace

Rhythm rhythm_of(const graph::Graph& graph) {
  Rhythm rhythm;
  std::vector<double> periods;
  const auto add = [&](double cycle, bool random) {
    if (!random) periods.push_back(cycle);
    if (random && std::isfinite(cycle)) rhythm.random_cycle = std::max(rhythm.random_cycle, cycle);
  };
  for (const graph::Workload& workload : graph.workloads) {
    if (const auto* load = std::get_if<graph::Modulated>(&workload.source))
      add(std::accumulate(load->durations.begin(), load->durations.end(), 0.0), load->bursts);
  }
  std::optional<solvers::Calculus> calculus;
  for (const graph::Device& device : graph.devices) {
    const graph::Queue* queue = queue_in(device);
    if (queue == nullptr || !queue->outages) continue;
    if (!calculus) calculus.emplace(graph.exprs);
    const auto [up, down] = *queue->outages;
    add(calculus->moments(up.expr).mean + calculus->moments(down.expr).mean,
        !graph::constant_value(graph.exprs, up.expr) || !graph::constant_value(graph.exprs, down.expr));
  }
  if (!periods.empty()) rhythm.period = common_period(periods);
  return rhythm;
}

}  // namespace headway::sim
