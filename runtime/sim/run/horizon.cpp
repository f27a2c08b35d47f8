#include "runtime/sim/run/horizon.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/limits.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/sim/host/replication.hpp"

namespace headway::sim {
namespace {

/// Relaxation times: after these the start is forgotten, and over these an average is close to normal.
constexpr double swings_to_warm_up = 3;
constexpr double swings_to_measure = 100;

std::string shown(double time) { return format_quantity(time, dimensions::time, 2); }

double relaxation_of(const results::QueueOutlook& queue, const results::Metrics& metrics) {
  if (!queue.utilization_when_full)
    return queue.load < 1 || std::isfinite(queue.room) ? queue.relaxation_time(queue.load) : 0;
  const auto busy = find(metrics, {queue.subject, results::Quantity::Utilization});
  if (!busy) return 0;
  return queue.relaxation_time((busy->interval ? busy->interval->high : busy->value) / *queue.utilization_when_full);
}

uint64_t usual_replications(const Simulator& simulator) {
  if (!is_random(simulator.graph)) return 1;
  // Each replication has histograms for every account, and a request for every user.
  const uint64_t users = count_users(simulator.graph);
  if (users > limits::users) return 4;
  return simulator.image.is_large() || users > limits::users / 4 ? 8 : 16;
}

/// The graph does not tell how many pieces and retries a request makes.
double events_in_a_trial(const Simulator& simulator, const results::Outlook& outlook, Monitor& monitor) {
  Replication trial(simulator, 0, 0, limits::requests_in_flight, monitor);
  trial.advance({.events = 1U << 16U});
  return outlook.requests * static_cast<double>(trial.events()) /
         static_cast<double>(std::max<uint64_t>(trial.issued(), 1000));
}

}  // namespace

Horizon horizon_of(const graph::Graph& graph, const results::Outlook& outlook, const results::Metrics& so_far,
                   double pause) {
  Horizon horizon;
  double slowest = 0;
  const auto consider = [&](double time, const auto& describe) {
    if (time > slowest) std::tie(slowest, horizon.cause) = std::pair(time, describe());
  };
  const double lag = outlook.lag + (swings_to_warm_up * pause);
  consider(lag, [&] { return fmt::format("some work comes {} after the request that causes it", shown(lag)); });
  consider(outlook.period.value_or(0), [&] {
    return fmt::format("the changes in load and servers take {} to go round", shown(outlook.period.value_or(0)));
  });
  consider(swings_to_measure * outlook.random_cycle, [&] {
    return fmt::format("the changes in load and the outages take {} to go round, and it needs a hundred rounds",
                       shown(outlook.random_cycle));
  });
  consider(swings_to_measure * outlook.control_period, [&] {
    return fmt::format("a route starts only every {}, and it needs a hundred rounds", shown(outlook.control_period));
  });
  horizon.warm_up = std::max(2 * outlook.random_cycle, 10 * outlook.control_period);
  horizon.measured = swings_to_measure * std::max(outlook.random_cycle, outlook.control_period);
  for (const results::QueueOutlook& queue : outlook.queues) {
    const double swing = relaxation_of(queue, so_far);
    horizon.warm_up = std::max(horizon.warm_up, queue.filling_time() + (swings_to_warm_up * swing));
    horizon.measured = std::max(horizon.measured, swings_to_measure * swing);
    const auto place = [&] { return fmt::format("the queue at '{}'", name_of(queue.subject, graph)); };
    consider(queue.filling_time(),
             [&] { return fmt::format("{} takes {} to fill", place(), shown(queue.filling_time())); });
    consider(swings_to_measure * swing, [&] {
      return std::isinf(swing)
                 ? place() + " is so near its capacity that it may never settle"
                 : fmt::format("{} takes about {} to swing, and it needs a hundred swings", place(), shown(swing));
    });
  }
  horizon.warm_up += lag;
  return horizon;
}

Effort plan_effort(const Simulator& simulator, const results::Outlook& outlook, const Options& options,
                   Monitor& monitor) {
  const Horizon horizon = horizon_of(simulator.graph, outlook);
  const double period = outlook.period.value_or(0);
  const auto cap = static_cast<double>(options.event_cap);
  const auto limit = static_cast<double>(options.event_limit);
  double rate = outlook.events;
  const auto needed = [&](uint64_t replications) {
    const auto count = static_cast<double>(replications);
    const double each =
        period > 0 ? period * std::max(1.0, std::ceil(horizon.measured / count / period)) : horizon.measured / count;
    return rate * count * (horizon.warm_up + each);
  };
  uint64_t count = options.replications.value_or(usual_replications(simulator));
  if (needed(count) > cap / 1000) rate = std::max(rate, events_in_a_trial(simulator, outlook, monitor));
  const uint64_t fewest = options.replications ? count : std::min<uint64_t>(count, 2);
  const bool is_hopeless = needed(fewest) > limit;
  const double allowed = std::min(limit, std::max(cap, 1.25 * needed(fewest)));
  const auto holds_peak = [&] {
    return 1.1 * outlook.peak_backlog * static_cast<double>(count) <= limits::requests_in_flight;
  };
  while (!is_hopeless && count > fewest && (needed(count) > allowed || !holds_peak())) --count;
  const uint64_t short_run = options.event_cap / 16 / count;
  if (is_hopeless) return {count, short_run, short_run, false};
  return {count, options.event_cap / count, (options.event_limit + (options.event_limit / 8)) / count,
          rate * period * static_cast<double>(count) <= cap / 4};
}

}  // namespace headway::sim
