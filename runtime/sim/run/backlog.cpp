#include "runtime/sim/run/backlog.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace headway::sim {
namespace {

using results::Quantity;

constexpr double least_backlog = 200;

struct Overflow {
  double time;
  std::string growth;
  std::string place;

  static auto members(auto& self) { return std::tie(self.time, self.growth, self.place); }
};

}  // namespace

void BacklogWatch::note() {
  double sum = 0;
  for (const uint64_t backlog : replications_.ask(&Replication::backlog)) sum += static_cast<double>(backlog);
  levels_.push_back({sum / static_cast<double>(replications_.size()),
                     static_cast<double>(replications_.ask_first(&Replication::events))});
}

// An overloaded queue grows as the length of the run does; one that is just at its limit, as the root of that.
bool BacklogWatch::grows(size_t rounds) const {
  if (levels_.size() <= rounds || level() < least_backlog) return false;
  for (size_t i = levels_.size() - rounds; i < levels_.size(); ++i) {
    const auto [requests, events] = levels_[i - 1];
    if (levels_[i].requests <= requests * std::pow(std::max(1.4, levels_[i].events / events), 0.77)) return false;
  }
  return true;
}

bool BacklogWatch::could_be_innocent(double now) const {
  const bool is_early = now < 2 * std::max(settling_time_, outlook_.period.value_or(0));
  const bool is_expected = (outlook_.suggests_overload() && !outlook_.period) || outlook_.metastable;
  return outlook_.surely_stable || (outlook_.heavy_tail && outlook_.heavy_tail->index <= 2) ||
         (is_early && !is_expected);
}

void BacklogWatch::check_suspects(const results::Metrics& metrics) {
  if (level() < least_backlog || replications_.ask_first(&Replication::now) < settling_time_) return;
  double failed = 0;
  for (const graph::WorkloadId id : graph_.workloads.ids()) {
    const results::Estimate share = find(metrics, {{.workload = id}, Quantity::Failed}).value_or(results::Estimate());
    failed = std::max(failed, share.interval ? share.interval->high : share.value);
  }
  for (const results::QueueOutlook& queue : outlook_.queues) {
    const double load = queue.load_unless_failing * (1 - failed);
    const double busy = find(metrics, {queue.subject, Quantity::Utilization}).value_or(results::Estimate()).value;
    if (std::isinf(queue.room) && load >= 1 && busy > 0.98 * queue.utilization_when_full.value_or(0))
      throw Backlog(
          fmt::format("'{}' is overloaded: the requests that do not fail on the way bring it {} of its capacity",
                      name_of(queue.subject, graph_), format_percent(load, 4)));
  }
  check_growth(4);
}

void BacklogWatch::check_batches() {
  if (outlook_.full_batches > 0 && level() > 4 * outlook_.full_batches) check_growth(4);
}

void BacklogWatch::check_growth(size_t rounds) {
  if (!grows(rounds) || could_be_innocent(replications_.ask_first(&Replication::now))) return;
  replications_.run([](Replication& each, size_t) {
    each.look_for_deadlock();
    return Stop::Reached;
  });
  throw Backlog(replications_.ask_first(&Replication::describe_backlog));
}

std::optional<std::string> BacklogWatch::check_overflow() {
  const auto overflows = replications_.ask([](const Replication& each) {
    return each.has_overflowed() ? std::optional(Overflow{each.now(), each.describe_backlog(), each.fullest_device()})
                                 : std::nullopt;
  });
  for (const std::optional<Overflow>& overflow : overflows) {
    if (!overflow) continue;
    if (!could_be_innocent(overflow->time)) throw Backlog(overflow->growth);
    return overflow->place;
  }
  return std::nullopt;
}

}  // namespace headway::sim
