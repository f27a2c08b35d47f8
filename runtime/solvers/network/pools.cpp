// A pool is a queue whose service is the time of its block.
//
// If that time does not depend on how many hold a token, or the pool is small and one layer among others, its holders
// are the only customers of what is inside (the method of layers). Otherwise most of the wait for a token would have
// been spent inside anyway. The inside is then solved as if there were no pool, and a flow-equivalent server says how
// much the limit adds.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/base/text.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/blocks.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

/// The throughput with 1, 2, ... in a cycle through a pause and a queue, until it no longer grows.
std::vector<double> cycle_rates(double pause, double demand, uint32_t servers) {
  constexpr size_t most = 5000;
  std::vector<double> rates;
  while (rates.size() < most && (rates.empty() || rates.back() < 0.9995 * servers / demand)) {
    const size_t count = rates.size() + 1;
    // From all at the queue downwards.
    Wide weight(1);
    Wide total;
    Wide served;
    for (size_t present = count + 1; present-- > 0;) {
      const auto busy = static_cast<double>(std::min<size_t>(present, servers));
      total += weight;
      served += weight * busy;
      weight = weight * (busy / demand * pause / static_cast<double>(count - present + 1));
    }
    rates.push_back(served / total / demand);
  }
  return rates;
}

/// The order of a pool's line shares out the same waiting differently: by Cobham's ratios, if it is by priority.
double share_by_priority(const Network& network, const Center& center, const Flow& flow, double load) {
  const Total total = total_of(network, center);
  double above = 0;
  double equal = 0;
  for (const Flow& other : network.flows_at(center)) {
    if (other.priority >= flow.priority)
      (other.priority > flow.priority ? above : equal) += load * other.rate * other.service.moments.mean / total.work;
  }
  return (1 - load) / ((1 - above) * (1 - above - equal));
}

}  // namespace

double Blocks::tokens_of(const Flow& flow) const {
  return graph::constant_value(network_.graph.exprs, std::get<graph::Hold>(network_.node_of(flow).step).tokens.expr)
      .value_or(0);
}

void Blocks::add_pool(CenterId id) {
  const Center& center = network_.centers[id];
  const Flow& first = network_.flows[center.flows.front()];
  std::set<FlowId> inside;
  bool has_users = false;
  for (const Flow& flow : network_.flows_at(center)) {
    if (tokens_of(flow) != tokens_of(first) || tokens_of(flow) == 0)
      throw Unsupported("it has no formula for a hold whose requests take different numbers of tokens",
                        network_.node_of(flow).span);
    has_users = has_users || network_.traffic[flow.workload].users > 0;
    for (const auto& [inner, count] : visits_in(bodies_of(network_, flow.state).front())) inside.insert(inner);
  }
  Pool& pool = pools_[id] = {std::floor(network_.kinds[*center.device].servers / tokens_of(first))};
  bool holders_meet = false;
  bool is_shared = false;
  for (const FlowId inner : inside) {
    const Center& other = network_.centers[network_.flows[inner].center];
    if (!other.device || (!other.queue && !other.is_block)) continue;
    holders_meet = holders_meet || network_.kinds[*other.device].servers < pool.holders;
    is_shared = is_shared || std::ranges::any_of(other.flows, [&](FlowId each) { return !inside.contains(each); });
  }
  pool.is_tight = pool.holders < most_present(network_, center) && (!holders_meet || (has_users && is_shared));
}

void Blocks::solve_hold(StateId id) {
  Outcome outcome;
  const Outcome& inside = body(bodies_of(network_, id).front());
  for (const FlowId flow_id : network_.states[id].flows) {
    Flow& flow = network_.flows[flow_id];
    Pool& pool = pools_.at(flow.center);
    if (!pool.is_solved) solve_pool(flow.center, pool);
    const Center& center = network_.centers[flow.center];
    const bool in_order =
        std::get<graph::Pool>(network_.graph.devices[*center.device].kind).discipline == graph::Discipline::Fcfs;
    const bool waits = flow.wait > 1e-4 * flow.in_service;
    flow.waits = waits ? wait_distribution(pool.congestion.met.at(flow_id), flow.wait) : LogPmf::at(0);
    const RouteTime wait{flow.waits * (flow.share * center.copies), 0, {}, in_order || !waits};
    outcome = {outcome.succeeded + (wait * inside.succeeded), outcome.failed + (wait * inside.failed)};
    flow.time = {(outcome.succeeded.time + outcome.failed.time).normalized(),
                 outcome.succeeded.covariance,
                 {},
                 outcome.has_tail()};
  }
  set(id, std::move(outcome));
}

void Blocks::solve_pool(CenterId id, Pool& pool) {
  Center& center = network_.centers[id];
  if (std::exchange(pool.is_under_way, true)) {
    throw Unsupported(
        "requests wait for " + network_.name_of(center) + " while others hold it and wait, which can end in a deadlock",
        network_.node_of(network_.flows[center.flows.front()]).span);
  }
  LogPmf held;
  double open_work = 0;
  for (Flow& flow : network_.flows_at(center)) {
    LogPmf time = body(bodies_of(network_, flow.state).front()).either();
    flow.service.moments = {time.mean(), time.moment(2), false};
    if (flow.cutoff) time = time.least_with(*flow.cutoff);
    held += time * flow.rate;
    open_work += flow.customers ? 0 : flow.rate * time.mean();
  }
  pool.is_under_way = false;
  pool.is_solved = true;
  network_.techniques.insert(pool.is_tight ? technique::layers : technique::flow_equivalent);
  const bool is_limited = pool.holders < most_present(network_, center) && held.mean() > 0;
  const double work = held.weight() * held.mean();
  if (is_limited) {
    const StationModel plain{id,
                             center.flows,
                             {.servers = static_cast<uint32_t>(std::min(pool.holders, (20 * work) + 200))},
                             {held.mean(), snapped_scv(held.scv()), held.moment(3) / std::pow(held.mean(), 3)}};
    if (pool.is_tight && open_work >= pool.holders)
      throw overload_of(network_, center, open_work / pool.holders, held.weight());
    for (Flow& flow : network_.flows_at(center))
      flow.in_service = std::max(flow.in_service, 1e-3 * flow.service.moments.mean);
    if (pool.is_tight) {
      pool.congestion = congestion_of(network_, *streams_, plain);
    } else {
      add_cost_of_limit(plain, pool);
    }
  }
  for (const FlowId flow_id : center.flows) {
    Flow& flow = network_.flows[flow_id];
    const double wait = is_limited ? pool.congestion.met.at(flow_id).wait *
                                         share_by_priority(network_, center, flow, std::min(0.99, work / pool.holders))
                                   : 0;
    flow.wait = std::lerp(flow.wait, wait, weight_);
    flow.in_service = flow.service.moments.mean;
  }
}

// Of the queues inside, only the busiest is taken to slow holders down.
void Blocks::add_cost_of_limit(const StationModel& plain, Pool& pool) {
  const Center& center = network_.centers[plain.center];
  const double rate = total_of(network_, center).rate;
  struct Use {
    double demand = 0;
    double wait = 0;
  };
  std::map<CenterId, Use> uses;
  for (const Flow& hold : network_.flows_at(center)) {
    for (const auto& [id, count] : visits_in(bodies_of(network_, hold.state).front())) {
      const Flow& flow = network_.flows[id];
      const Center& inner = network_.centers[flow.center];
      if (!inner.device || (!inner.queue && !inner.is_block)) continue;
      uses[flow.center].demand += hold.rate / rate * count * flow.in_service;
      uses[flow.center].wait += hold.rate / rate * count * flow.wait;
    }
  }
  Use busiest{plain.work.mean, 0};
  double servers = plain.queue.servers;
  double highest = 0;
  for (const auto& [id, use] : uses) {
    const Center& inner = network_.centers[id];
    const Total total = total_of(network_, inner);
    double work = 0;
    for (const Flow& flow : network_.flows_at(inner)) work += flow.rate * flow.in_service;
    const double all =
        inner.model ? work / std::max(1e-9, load_of(network_, inner)) : network_.kinds[*inner.device].servers;
    // What others leave of the members that one pool's holders can meet at.
    const double left =
        std::max(0.02 * all, all - work + (rate * use.demand * std::min(1.0, 1.0 * center.copies / inner.copies))) *
        std::max(1.0, 1.0 * inner.copies / center.copies);
    if (total.rate > 0 && use.demand / left > highest && left < pool.holders)
      std::tie(highest, busiest, servers) = std::tuple(use.demand / left, use, left);
  }
  const double demand = busiest.demand * std::ceil(servers - 1e-9) / servers;
  const double pause = std::max(0.0, plain.work.mean - busiest.demand - busiest.wait) +
                       (busiest.demand - std::min(demand, busiest.demand));
  StationModel model = plain;
  model.work = {std::max(pause, 0.0) + demand};
  for (const double each : cycle_rates(pause, demand, static_cast<uint32_t>(std::ceil(servers - 1e-9))))
    model.queue.speedup.push_back(each * model.work.mean);
  const std::vector<double> speeds = model.queue.speedup;
  model.queue.speedup.resize(std::min<size_t>(speeds.size(), model.queue.servers));
  double open_rate = 0;
  for (const Flow& flow : network_.flows_at(center)) open_rate += flow.customers ? 0 : flow.rate;
  const double load = open_rate * model.work.mean / model.queue.speedup.back();
  if (load >= 1) throw overload_of(network_, center, load, rate);
  pool.congestion = congestion_of(network_, *streams_, model);
  model.queue.speedup = speeds;
  const Congestion unlimited = congestion_of(network_, *streams_, model);

  const double variability = (1 + std::min(plain.work.scv, 3.0)) / 2;
  double waiting = 0;
  for (size_t present = plain.queue.servers; present < pool.congestion.present.size(); ++present)
    waiting += pool.congestion.present[present] * static_cast<double>(present - plain.queue.servers);
  pool.displaced = waiting / rate * variability;
  for (auto& [id, met] : pool.congestion.met) {
    met.wait = std::max(0.0, met.stretch - unlimited.met.at(id).stretch) * model.work.mean * variability;
    std::tie(met.wait_scv, met.wait_third) = std::pair(1.0, 0.0);
    pool.displaced -= network_.flows[id].rate / rate * met.wait;
  }
}

void Blocks::finish_pool(CenterId id, const Pool& pool) {
  const Center& center = network_.centers[id];
  for (Flow& hold : network_.flows_at(center)) {
    const std::vector<std::pair<FlowId, double>> visits = visits_in(bodies_of(network_, hold.state).front());
    double inside = 0;
    for (const auto& [inner, count] : visits) inside += count * network_.flows[inner].wait;
    const double moved = std::clamp(pool.displaced, 0.0, std::min(inside, hold.in_service));
    const bool is_slight = moved <= 0.02 * inside;
    for (const auto& [inner, count] : visits) {
      if (moved > 0) network_.flows[inner].wait *= 1 - (moved / inside);
      if (!is_slight) network_.flows[inner].distributions = {};
    }
    hold.wait += moved;
    hold.in_service -= moved;
    hold.busy = hold.in_service * tokens_of(hold) / network_.kinds[*center.device].servers;
    if (hold.time && hold.time->has_tail)
      hold.distributions = {is_slight ? lazy_distribution(hold.waits) : nullptr,
                            lazy_distribution(hold.time->distribution())};
    // The displaced wait is spent outside, whatever is cancelled.
    if (!is_slight) hold.waits = {};
  }
}

}  // namespace headway::solvers
