#include "runtime/solvers/formulas/general_service.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/formulas/birth_death.hpp"

namespace headway::solvers {
namespace {

/// The chance of more than 0, 1, ... Poisson arrivals during one service, and the chance of none.
std::pair<std::vector<double>, double> arrivals_per_service(size_t count, double rate, const Pmf& service) {
  std::vector<double> more_than(count);
  std::vector<double> log_factorials(count + 1);
  for (size_t k = 1; k <= count; ++k) log_factorials[k] = log_factorials[k - 1] + std::log(static_cast<double>(k));
  double none = 0;
  for (const auto& [time, chance] : service.atoms) {
    const double mean = rate * time;
    none += chance * std::exp(-mean);
    const auto poisson = [&, log_mean = std::log(mean)](size_t k) {
      return std::exp((static_cast<double>(k) * log_mean) - mean - log_factorials[k]);
    };
    double tail = -std::expm1(-mean);
    for (size_t k = 0; k < count && tail > 1e-15; tail -= poisson(++k)) more_than[k] += chance * tail;
  }
  return {more_than, none};
}

}  // namespace

double two_moment_wait(uint32_t servers, const TwoMomentLoad& load) {
  const double work = load.rate * load.mean_service;
  const double variability = load.arrival_scv + load.service_scv;
  if (work == 0 || variability == 0) return 0;
  const double utilization = work / servers;
  const double smoothness = std::max(0.0, 1 - load.arrival_scv);
  const double correction =
      std::exp(-2 * (1 - utilization) * smoothness * smoothness / (3 * utilization * variability));
  return erlang_c(servers, work) * load.mean_service / (servers - work) * variability / 2 * correction;
}

std::optional<BoundedQueue> mg1_with_capacity(uint32_t capacity, double rate, const Pmf& service) {
  constexpr uint32_t largest = 5000;
  if (capacity > largest) return std::nullopt;
  const auto [more_than, none] = arrivals_per_service(capacity, rate, compress(service, service.exact ? 20'000 : 256));
  if (none < 1e-100) return std::nullopt;
  // The chance of crossing each level upwards equals that of crossing it downwards; all the terms are positive.
  std::vector<double> left_behind{1};
  for (size_t level = 0; level + 1 < capacity; ++level) {
    double upwards = left_behind[0] * more_than[level];
    for (size_t from = 1; from <= level; ++from) upwards += left_behind[from] * more_than[level - from + 1];
    left_behind.push_back(upwards / none);
    if (const double top = left_behind.back(); top > 1e100) {
      for (double& chance : left_behind) chance /= top;
    }
  }
  double total = 0;
  double waiting = 0;
  for (size_t count = 0; count < capacity; ++count) {
    total += left_behind[count];
    waiting += left_behind[count] * std::max(0.0, static_cast<double>(count) - 1);
  }
  const double work = rate * moment(service, 1);
  const double offered_per_admitted = (left_behind[0] / total) + work;
  const double refused = offered_per_admitted - 1 > 1e-13 ? offered_per_admitted - 1 : 0;
  return BoundedQueue{((waiting / total) + (refused * (capacity - 1))) / work, 1, refused / offered_per_admitted};
}

BoundedQueue scaled_birth_death(const graph::Queue& queue, double work, double variability) {
  const auto solve = [&](double room) {
    graph::Queue scaled = queue;
    if (queue.capacity) scaled.capacity = queue.servers + static_cast<uint32_t>(room);
    const OpenOccupancy occupancy = poisson_occupancy(scaled, work);
    const Stretch stretch = stretch_of(scaled, occupancy.found);
    return BoundedQueue{stretch.wait * variability, stretch.in_service, occupancy.dropped};
  };
  if (!queue.capacity) return solve(0);
  const double places = *queue.capacity - queue.servers;
  variability = std::clamp(variability, std::min(1.0, std::max(0.01, places / 1e6)), 1e6);
  const double room = places / variability;
  const double part = room - std::floor(room);
  const BoundedQueue smaller = solve(room);
  const BoundedQueue larger = part > 0 ? solve(room + 1) : smaller;
  return {std::lerp(smaller.wait, larger.wait, part), std::lerp(smaller.in_service, larger.in_service, part),
          std::pow(smaller.dropped, 1 - part) * std::pow(larger.dropped, part)};
}

VariableSpeed with_variable_speed(const graph::Queue& queue, double work, double variability) {
  if (work == 0) return {0, 1 / total_speed(queue, 1), 0};
  const auto ratio = [&](size_t present) {
    const double load = work / total_speed(queue, present);
    if (present <= queue.servers) return load;
    const double least = std::min(load, 1 / load);
    const double damped = variability * least / (1 - least + (variability * least));
    return load < 1 ? damped : 1 / damped;
  };
  const size_t last = std::max<size_t>(queue.servers, queue.speedup.size()) + 1;
  Wide weight(1);
  Wide total(1);
  Wide all_busy;
  Wide serving;
  Wide waiting;
  for (size_t present = 1; present <= last; ++present) {
    // Service that varies less than exponential service leaves the chance of a full house as it is, and shortens the
    // line.
    const double line_ratio = ratio(present + 1);
    const double load = work / total_speed(queue, present + 1);
    weight = weight * ratio(present);
    if (present == queue.servers) weight = weight * (load < 1 ? (1 - line_ratio) / (1 - load) : 1 / variability);
    const double states = present == last ? 1 / (1 - line_ratio) : 1;
    const double busy = static_cast<double>(std::min<size_t>(present, queue.servers));
    total += weight * states;
    serving += weight * (states * busy);
    waiting += weight * (states * (static_cast<double>(present) - busy + states - 1));
    if (present >= queue.servers) all_busy += weight * states;
  }
  return {(waiting / total) / work, (serving / total) / work, all_busy / total};
}

// The ratio r solves r = E[exp(-(1 - r) gap / service)]. Dividing by 1 - r removes the root at 1.
double gim1_ratio(const Pmf& gaps, double mean_service) {
  const auto excess = [&](double idle) {
    double sum = 0;
    for (const auto& [gap, chance] : gaps.atoms)
      sum += chance * (idle > 0 ? -std::expm1(-idle * gap / mean_service) / idle : gap / mean_service);
    return sum - 1;
  };
  if (excess(0) <= 0) return 1 - 1e-15;
  return excess(1) >= 0 ? 0 : 1 - find_root(excess, 0, 1);
}

}  // namespace headway::solvers
