// Timeouts with their retries, and hedges. Each attempt takes its time from the distribution of the body.
// A retry meets what is left of the backlog that made the last attempt late.
//
// A body of an exponential 10 ms is late for a limit of 23 ms one time in ten. With one retry it is entered 1.1 times,
// and one request in a hundred fails.
#include <algorithm>
#include <cmath>

#include "runtime/solvers/formulas/fork_join.hpp"
#include "runtime/solvers/network/blocks.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

/// A few values stand for a random limit.
std::vector<Atom> limits_of(Network& network, StateId id, ExprId limit, const LogPmf& time) {
  const std::vector<Atom> limits = compress(*network.random.pmf({limit, network.states[id].weights}), 12).atoms;
  // The grid blurs a fixed time by a few percent.
  for (const auto [value, chance] : limits) {
    if (chance * (time.up_to(1.08 * value).weight() - time.up_to(value / 1.08).weight()) > 0.25)
      throw Unsupported("many attempts end too near this limit to tell whether they meet it", network.node_of(id).span);
  }
  return limits;
}

double share_beyond(const LogPmf& time, const LogPmf& awaited) {
  return time.mean() > 0 ? std::max(0.0, 1 - (awaited.mean() / time.mean())) : 0;
}

/// Of two passages through the body that start so far apart.
double correlation_after(const RouteTime& body, const LogPmf& time, double gap) {
  double covariance = 0;
  for (const auto& [center, swing] : body.swings)
    covariance += swing.with_start * swing.with_end * std::exp(std::min(20.0, (time.mean() - gap) / swing.memory));
  return time.variance() > 0 ? std::min(0.95, covariance / time.variance()) : 0;
}

}  // namespace

void Blocks::solve(StateId id, const graph::Timeout& timeout) {
  constexpr uint32_t most_attempts = 100;
  Transition& way_in = network_.states[id].next.front();
  const Outcome& inside = body(way_in.to);
  if (timeout.has_deadline) require_tail(id, inside);
  const LogPmf usual = inside.succeeded.distribution();
  const LogPmf failed = inside.failed.distribution();
  Outcome outcome{{{}, 0, inside.succeeded.swings, inside.has_tail()}, {LogPmf::at(0), 0, {}, inside.has_tail()}};
  LogPmf& so_far = outcome.failed.time;
  double attempts = 0;
  double late = 0;
  double last_limit = 0;
  for (uint32_t attempt = 1; attempt <= timeout.retries + 1 && so_far.weight() > 1e-13; ++attempt) {
    if (attempt > most_attempts) throw Unsupported("this timeout makes too many attempts", network_.node_of(id).span);
    const auto in_attempt = [&](const graph::Formula& formula, uint32_t number) {
      return network_.random.substitute(formula.expr, {{timeout.attempt, number}});
    };
    LogPmf succeeded = usual;
    if (attempt > 1) {
      const LogPmf backoff(
          *network_.random.pmf({in_attempt(timeout.backoff, attempt - 1), network_.states[id].weights}));
      so_far = so_far * backoff;
      succeeded = given_slow_twin(usual, correlation_after(inside.succeeded, usual, last_limit + backoff.mean()), late);
    }
    attempts += so_far.weight();
    LogPmf good = succeeded;
    LogPmf bad = failed;
    if (timeout.has_deadline) {
      good = bad = {};
      LogPmf limits;
      for (const auto [limit, chance] : limits_of(network_, id, in_attempt(timeout.time, attempt), usual)) {
        const LogPmf in_time = succeeded.up_to(limit);
        const LogPmf early = failed.up_to(limit);
        good += in_time * chance;
        bad += (early + LogPmf::at(limit, succeeded.weight() + failed.weight() - in_time.weight() - early.weight())) *
               chance;
        limits.add(limit, chance);
      }
      last_limit = limits.mean();
      if (attempt == 1) late = usual.weight() - good.weight();
      if (attempt == 1 && timeout.cancel) cutoffs_[way_in.to] = limits;
      if (attempt == 1 && !timeout.cancel) left_behind_[way_in.to] = share_beyond(usual + failed, good + bad);
    }
    outcome.succeeded.time += so_far * good;
    so_far = so_far * bad;
  }
  way_in.chance = std::lerp(way_in.chance, attempts, weight_);
  network_.techniques.insert(technique::attempts);
  set(id, std::move(outcome));
}

void Blocks::solve(StateId id, const graph::Hedge& hedge) {
  Transition& way_in = network_.states[id].next.front();
  const Outcome& inside = body(way_in.to);
  require_tail(id, inside);
  const LogPmf first = inside.succeeded.distribution();
  // A second copy that stands in the same line as the first cannot overtake it.
  stats::Ratio in_line;
  for (const auto& [flow_id, count] : visits_in(way_in.to)) {
    const Flow& flow = network_.flows[flow_id];
    const Center& center = network_.centers[flow.center];
    if (center.is_block) continue;
    const double time = count * (flow.wait + flow.in_service);
    const bool is_line =
        center.queue && !center.model && serves_in_order(*center.queue) && (!flow.policy || center.copies == 1);
    in_line += {is_line ? (center.queue->servers == 1 ? time : count * flow.wait) / center.copies : 0, time};
  }
  const double useless = in_line.value().value_or(0);

  Outcome outcome{{{}, 0, inside.succeeded.swings}};
  LogPmf cutoff;
  double copies = 1;
  for (const auto [after, chance] : limits_of(network_, id, hedge.after.expr, first)) {
    const LogPmf second = LogPmf::at(after) * first;
    outcome.succeeded.time +=
        LogPmf::combined({&first, &second},
                         [&](const std::vector<double>& below) {
                           return std::lerp(1 - ((1 - below[0]) * (1 - below[1])), below[0], useless);
                         }) *
        chance;
    const double late = 1 - first.up_to(after).weight();
    copies += chance * late;
    // Each copy is cancelled when the other succeeds.
    cutoff += second * (chance * (1 - useless));
    for (const auto [time, share] : first.atoms()) cutoff.add(time - after, time > after ? chance * share : 0);
  }
  // As good as never.
  cutoff.add(100 * (first.mean() + cutoff.mean()), copies - cutoff.weight());
  if (hedge.cancel) cutoffs_[way_in.to] = cutoff.normalized();
  if (!hedge.cancel)
    left_behind_[way_in.to] = 1 - (outcome.succeeded.time.mean() / std::max(1e-300, copies * first.mean()));
  if (inside.failed.time.weight() > 0)
    outcome.failed.time = (inside.failed.time * LogPmf(*network_.random.pmf({hedge.after.expr}))).normalized() *
                          (1 - outcome.succeeded.time.weight());
  way_in.chance = std::lerp(way_in.chance, copies, weight_);
  network_.techniques.insert(technique::attempts);
  set(id, std::move(outcome));
}

}  // namespace headway::solvers
