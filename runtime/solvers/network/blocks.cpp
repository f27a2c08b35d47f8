#include "runtime/solvers/network/blocks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {

std::vector<StateId> bodies_of(const Network& network, StateId state) {
  std::vector<StateId> entries;
  for (const Transition& way : network.states[state].next) {
    if (way.enters) entries.push_back(way.to);
  }
  return entries;
}

Blocks::Blocks(Network& network) : network_(network) {
  constexpr size_t most_blocks = 2000;
  for (const StateId id : network.states.ids()) {
    const std::vector<StateId> entries = bodies_of(network, id);
    if (!entries.empty()) states_.push_back(id);
    if (states_.size() > most_blocks)
      throw Unsupported("it has too many forks, pools and timeouts", network.node_of(id).span);
    for (const StateId entry : entries) {
      Passage& passage = passages_[entry] = {entry, {entry}, {}};
      for (std::vector<StateId> pending{entry}; !pending.empty();) {
        const StateId at = pending.back();
        pending.pop_back();
        if (network.states[at].next.empty()) passage.ends.insert(at);
        for (const Transition& way : network.states[at].next) {
          if (!way.enters && passage.states.insert(way.to).second) pending.push_back(way.to);
        }
      }
    }
  }
  for (const FlowId id : network.flows.ids()) {
    for (StateId at = network.flows[id].state; network.states[at].inside; at = network.states[at].inside->owner)
      inside_[network.states[at].inside->entry].push_back(id);
  }
  for (const StateId id : states_) {
    if (std::holds_alternative<graph::Fork>(network.node_of(id).step)) require_independent_branches(network, id);
  }
  for (const CenterId id : network.centers.ids()) {
    if (network.centers[id].is_block && network.centers[id].device && !network.centers[id].flows.empty()) add_pool(id);
  }
}

std::vector<std::pair<FlowId, double>> Blocks::visits_in(StateId entry) const {
  std::vector<std::pair<FlowId, double>> visits;
  const double entries = network_.states[entry].visits;
  if (!inside_.contains(entry) || entries == 0) return visits;
  for (const FlowId id : inside_.at(entry)) {
    const Flow& flow = network_.flows[id];
    bool is_awaited = true;
    for (StateId at = flow.state; network_.states[at].inside && network_.states[at].inside->entry != entry;
         at = network_.states[at].inside->owner)
      is_awaited =
          is_awaited && !std::holds_alternative<graph::Async>(network_.node_of(network_.states[at].inside->owner).step);
    if (is_awaited)
      visits.emplace_back(
          id, network_.states[flow.state].visits * flow.share * network_.centers[flow.center].copies / entries);
  }
  return visits;
}

void Blocks::solve(const Streams& streams, double weight) {
  streams_ = &streams;
  weight_ = weight;
  bodies_.clear();
  solved_.clear();
  for (auto& [id, pool] : pools_) pool.is_solved = false;
  for (const StateId id : states_) solve(id);
  tell_visits();
}

const Outcome& Blocks::body(StateId entry) {
  if (const auto known = bodies_.find(entry); known != bodies_.end()) return known->second;
  for (const StateId id : passages_.at(entry).states) solve(id);
  return bodies_[entry] = outcome_of(network_, passages_.at(entry));
}

void Blocks::solve(StateId id) {
  if (solved_.contains(id)) return;
  std::visit(Overloaded{
                 [&](const OneOf<graph::Timeout, graph::Hedge, graph::Fork> auto& step) { solve(id, step); },
                 [&](const graph::Hold&) { solve_hold(id); },
                 // Nobody waits for the first, and the others are refused with the chain.
                 [](const OneOf<graph::Async, graph::Batch, graph::Call> auto&) {},
                 [](const PlainStep auto&) {},
             },
             network_.node_of(id).step);
  solved_.insert(id);
}

void Blocks::set(StateId id, Outcome outcome) {
  RouteState& state = network_.states[id];
  double fails = outcome.failed.time.weight();
  if (fails < 1e-14) fails = 0;
  state.fails = fails;
  for (Transition& way : state.next) {
    if (way.enters) continue;
    way.chance = way.falls_back ? fails : 1 - fails;
    if (way.falls_back) state.fails = 0;
  }
  const LogPmf time = outcome.succeeded.time + outcome.failed.time;
  for (Flow& flow : network_.flows_at(state)) {
    if (network_.centers[flow.center].device) continue;
    flow.in_service = time.mean();
    flow.service.moments = {time.mean(), time.moment(2), false};
  }
  state.block = std::make_shared<const Outcome>(std::move(outcome));
}

void Blocks::require_tail(StateId id, const Outcome& inside) const {
  if (inside.has_tail()) return;
  throw Unsupported(
      fmt::format("it does not know the distribution of the time inside this {}", kind_of(network_.node_of(id))),
      network_.node_of(id).span);
}

void Blocks::tell_visits() {
  for (Flow& flow : network_.flows) tell(flow);
}

void Blocks::tell(Flow& flow) {
  const graph::WorkloadId workload = flow.workload;
  flow.cutoff.reset();
  flow.customers.reset();
  double left_behind = 0;
  bool is_free = false;
  for (StateId at = flow.state; network_.states[at].inside && !is_free; at = network_.states[at].inside->owner) {
    const auto [owner, entry] = *network_.states[at].inside;
    is_free = std::holds_alternative<graph::Async>(network_.node_of(owner).step);
    if (const auto cutoff = cutoffs_.find(entry); cutoff != cutoffs_.end())
      flow.cutoff = flow.cutoff ? flow.cutoff->least_with(cutoff->second) : cutoff->second;
    if (flow.customers) continue;
    if (left_behind_.contains(entry)) left_behind = std::max(left_behind, left_behind_.at(entry));
    if (!std::holds_alternative<graph::Hold>(network_.node_of(owner).step)) continue;
    const Flow& hold = network_.flows[network_.states[owner].flows.front()];
    if (!pools_.at(hold.center).is_tight) continue;
    const double copies =
        std::max(1.0, 1.0 * network_.centers[hold.center].copies / network_.centers[flow.center].copies);
    flow.customers = {network_.traffic.size() + hold.center.index, pools_.at(hold.center).holders * copies,
                      left_behind};
  }
  if (!flow.customers && !is_free && network_.traffic[workload].users > 0)
    flow.customers = {workload.index, static_cast<double>(network_.traffic[workload].users), left_behind};
}

void Blocks::finish() {
  for (const auto& [id, pool] : pools_) finish_pool(id, pool);
  for (Flow& flow : network_.flows) {
    if (flow.cutoff && network_.centers[flow.center].device && flow.rate > 0) settle_cancellations(flow);
  }
}

// A visit is taken to start with its branch, which makes too few of the later ones count as cancelled.
void Blocks::settle_cancellations(Flow& flow) {
  const Center& center = network_.centers[flow.center];
  const double mean = flow.wait + flow.in_service;
  const LogPmf time =
      flow.time ? flow.time->time : (center.queue ? LogPmf::fitted(mean, 1) : shape_of(network_, flow.service));
  const std::vector<Atom> cutoffs = compress(flow.cutoff->pmf(), 32).atoms;
  LogPmf completed;
  for (const auto [limit, chance] : cutoffs) completed += time.up_to(limit) * chance;
  const double share = std::clamp(completed.weight(), 1e-9, 1.0);
  const double spent = time.least_with(*flow.cutoff).mean();
  // The share of the time that is spent in service is taken as the same for those who complete.
  const double waited =
      flow.waits.weight() > 0 ? flow.waits.least_with(*flow.cutoff).mean() : spent * flow.wait / std::max(mean, 1e-300);
  const double served = std::max(0.0, spent - waited);
  if (center.model || center.is_block) flow.busy *= served / std::max(1e-300, flow.in_service) / share;
  flow.cancelled = 1 - share;
  flow.wait = completed.mean() * waited / std::max(spent, 1e-300);
  flow.in_service = completed.mean() - flow.wait;
  flow.time_in_vain = std::max(0.0, spent - (share * completed.mean()));
  flow.service_in_vain = served - (share * flow.in_service);
  flow.distributions = {nullptr, flow.distributions.response ? lazy_distribution(completed) : nullptr};
}

}  // namespace headway::solvers
