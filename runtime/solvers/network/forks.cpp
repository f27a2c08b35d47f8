// A fork's time is an order statistic of its branches' times, which a Gaussian copula ties together.
//
// Two exponential pauses of 10 ms, side by side, take 15 ms.
#include <algorithm>
#include <cmath>

#include "runtime/solvers/formulas/fork_join.hpp"
#include "runtime/solvers/network/blocks.hpp"

namespace headway::solvers {

// Only their waits move together, and as far as the arrivals that they share, and not their own services, cause them.
double Blocks::correlation(StateId id, StateId entry) {
  const auto& fork = std::get<graph::Fork>(network_.node_of(id).step);
  const double forks =
      total_of(network_, network_.centers[network_.flows[network_.states[id].flows.front()].center]).rate;
  double common = 0;
  for (const auto& [flow_id, count] : visits_in(entry)) {
    const Flow& flow = network_.flows[flow_id];
    const Center& center = network_.centers[flow.center];
    if (!center.queue || center.is_block || !flow.time || !flow.time->swings.contains(flow.center)) continue;
    const Total total = total_of(network_, center);
    // Branches that pick one of many members at random meet the same earlier requests only by chance.
    double share = 0;
    for (const Flow& other : network_.flows_at(center)) {
      const auto& inside = network_.states[other.state].inside;
      const auto* own = inside ? std::get_if<graph::Fork>(&network_.node_of(inside->owner).step) : nullptr;
      const bool goes_along = &other == &flow || (own != nullptr && own->branches() == fork.branches());
      const double together =
          own != nullptr && own->index
              ? 1
              : std::min(1.0, other.rate / std::max(1e-300, &other == &flow ? forks : other.rate * center.copies));
      if (goes_along) share += together * other.rate * other.service.moments.mean / total.work;
    }
    const bool shares = center.queue->discipline == graph::Discipline::ProcessorSharing;
    const double arrivals = std::max(0.02, center.arrival_scv);
    const double of_work = arrivals / (arrivals + (shares ? std::min(1.0, total.service.scv()) : total.service.scv()));
    const Swing& swing = flow.time->swings.at(flow.center);
    const double variance =
        std::pow(swing.with_start, 2) * center.copies * std::exp((flow.wait + flow.in_service) / swing.memory);
    common += std::max(count, count * count) * variance * share * of_work * correlation_kept_by_waits(of_work);
  }
  const double variance = body(entry).either().variance();
  return variance > 0 ? std::min(1.0, common / variance) : 0;
}

void Blocks::solve(StateId id, const graph::Fork& fork) {
  const std::vector<StateId> entries = bodies_of(network_, id);
  const auto stragglers =
      static_cast<uint32_t>(fork.branches()) - std::min<uint32_t>(fork.wait, static_cast<uint32_t>(fork.branches()));
  std::vector<Branches> arms;
  Outcome outcome;
  LogPmf failures;
  for (const StateId entry : entries) {
    const Outcome& inside = body(entry);
    require_tail(id, inside);
    arms.push_back({fork.copies, inside.succeeded.distribution(), correlation(id, entry)});
    failures += inside.failed.time;
    for (auto [center, swing] : inside.succeeded.swings) {
      const auto share = 1 / static_cast<double>(entries.size());
      outcome.succeeded.swings[center] = {swing.with_start * share, swing.with_end * share, swing.memory};
    }
  }
  outcome.succeeded.time = time_to_finish(arms, stragglers);
  if (failures.weight() > 0) outcome.failed.time = failures.normalized() * (1 - outcome.succeeded.time.weight());
  if (failures.weight() == 0) outcome.succeeded.time = outcome.succeeded.time.normalized();
  for (size_t arm = 0; stragglers > 0 && arm < arms.size(); ++arm) {
    if (fork.cancel) {
      // A branch is cancelled when enough of the others are done.
      std::vector<Branches> others = arms;
      --others[arm].count;
      cutoffs_[entries[arm]] = time_to_finish(others, stragglers - 1).normalized();
    } else {
      const LogPmf& own = arms[arm].time;
      left_behind_[entries[arm]] =
          1 - (own.least_with(outcome.succeeded.time.normalized()).mean() / std::max(1e-300, own.mean()));
    }
  }
  network_.techniques.insert(technique::fork_join);
  set(id, std::move(outcome));
}

}  // namespace headway::solvers
