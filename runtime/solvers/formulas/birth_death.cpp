#include "runtime/solvers/formulas/birth_death.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"

namespace headway::solvers {
namespace {

constexpr double negligible = 1e-15;

/// With the tail written out, unless it is longer than `most`.
std::optional<std::vector<double>> written_out(const Found& found, size_t most) {
  std::vector<double> chances = found.chances;
  const double ratio = found.tail_ratio;
  while (ratio > 0 && chances.back() * ratio / (1 - ratio) > negligible && chances.size() <= most)
    chances.push_back(chances.back() * ratio);
  while (chances.size() > 1 && chances.back() < negligible * negligible) chances.pop_back();
  return chances.size() <= most ? std::optional(std::move(chances)) : std::nullopt;
}

}  // namespace

OpenOccupancy poisson_occupancy(const graph::Queue& queue, double work) {
  const size_t last = queue.capacity.value_or(std::max<size_t>(queue.servers, queue.speedup.size()));
  std::vector<Wide> weights{Wide(1)};
  for (size_t present = 1; present <= last; ++present)
    weights.push_back(weights.back() * (work / total_speed(queue, present)));
  OpenOccupancy result;
  Wide refused;
  Wide admitted;
  if (queue.capacity) {
    refused = weights.back();
    weights.pop_back();
  } else {
    const double ratio = result.found.tail_ratio = work / saturated_speed(queue);
    admitted = weights.back() * (ratio / (1 - ratio));
  }
  for (const Wide weight : weights) admitted += weight;
  for (const Wide weight : weights) result.found.chances.push_back(weight / admitted);
  result.dropped = refused / (admitted + refused);
  return result;
}

Stretch stretch_of(const graph::Queue& queue, const Found& found) {
  Stretch stretch;
  const auto add = [&](double chance, size_t present, double mean_present) {
    const double busy = std::min<double>(static_cast<double>(present), queue.servers);
    stretch.in_service += chance * busy / total_speed(queue, present);
    stretch.wait += chance * (mean_present - busy) / total_speed(queue, present);
  };
  const size_t count = found.chances.size();
  for (size_t others = 0; others < count; ++others)
    add(found.chances[others], others + 1, static_cast<double>(others + 1));
  const double ratio = found.tail_ratio;
  add(found.chances.back() * ratio / (1 - ratio), count + 1, static_cast<double>(count) + (1 / (1 - ratio)));
  return stretch;
}

// With every server busy, departures come at the rate of all together. One server's own service is a geometric number
// of those same stages.
VisitDistributions fcfs_distributions(uint32_t servers, double mean_service, const Found& found) {
  constexpr size_t most_stages = 1U << 20U;
  const auto chances = written_out(found, most_stages);
  if (!chances || servers > most_stages / 64) return {};
  std::vector<double> waits(chances->size() > servers ? chances->size() - servers : 0);
  double longer = 0;
  for (size_t stages = waits.size(); stages-- > 0;) waits[stages] = longer += (*chances)[servers + stages];
  const double rate = servers / mean_service;
  if (longer < negligible) return {zero_time(), erlang_mixture(1 / mean_service, {1})};
  std::vector<double> responses{1};
  for (size_t stages = 0; responses.back() > negligible; ++stages) {
    responses.push_back(std::lerp(responses.back(), stages < waits.size() ? waits[stages] : 0, 1.0 / servers));
  }
  return {erlang_mixture(rate, std::move(waits)), erlang_mixture(rate, std::move(responses))};
}

// Follows one request through the uniformised chain of how many others are present.
TimeDistributionPtr shared_response_distribution(const graph::Queue& queue, double work, double mean_service,
                                                 const Found& found) {
  constexpr size_t most_updates = 2'000'000;
  std::optional<std::vector<double>> start = written_out(found, most_updates / 1000);
  if (!start) return nullptr;
  std::vector<double> others = std::move(*start);
  others.resize(std::min<size_t>(others.size() + 40, queue.capacity.value_or(UINT32_MAX)));
  std::vector<double> speeds;
  for (size_t count = 0; count < others.size(); ++count) speeds.push_back(total_speed(queue, count + 1));
  const double rate = work + std::ranges::max(speeds);
  std::vector<double> more_than{1};
  std::vector<double> next(others.size());
  while (more_than.back() > 1e-10) {
    if (more_than.size() * others.size() > most_updates) return nullptr;
    double present = 0;
    for (size_t count = 0; count < others.size(); ++count) {
      const bool top = count + 1 == others.size();
      const auto size = static_cast<double>(count);
      double inflow = others[count] * (rate - speeds[count] - (top ? 0 : work));
      if (count > 0) inflow += others[count - 1] * work;
      if (!top) inflow += others[count + 1] * speeds[count + 1] * (size + 1) / (size + 2);
      present += next[count] = inflow / rate;
    }
    std::swap(others, next);
    more_than.push_back(present);
  }
  return erlang_mixture(rate / mean_service, std::move(more_than));
}

}  // namespace headway::solvers
