#include "runtime/solvers/markov/world.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"

namespace headway::solvers::markov {
namespace {

using Doing = Job::Doing;
using graph::Discipline;

Unsupported not_a_chain() { return Unsupported("it is no small Markov chain", {}, Relevance::MeantForOtherModels); }

double tokens_at(const Network& network, StateId hold) {
  return graph::constant_value(network.graph.exprs, std::get<graph::Hold>(network.node_of(hold).step).tokens.expr)
      .value_or(0);
}

template <class Step>
bool is_at(const Network& network, StateId id) {
  return std::holds_alternative<Step>(network.node_of(id).step);
}

}  // namespace

Rules::Rules(Network& network) : network_(network) {
  for (const CenterId id : network.centers.ids()) {
    const Center& center = network.centers[id];
    first_lines_.add(static_cast<uint16_t>(lines_.size()));
    const graph::Queue* queue = center.device ? queue_in(network.graph.devices[*center.device]) : nullptr;
    if (center.copies > 64 || lines_.size() > 1000 || (center.is_block && center.copies > 1)) throw not_a_chain();
    if (center.device)
      lines_.insert(lines_.end(), center.copies, {id, queue != nullptr ? *queue : graph::Queue{.servers = UINT32_MAX}});
  }
  for (const StateId id : network.states.ids()) require_plain_step(id);
  for (const Flow& flow : network.flows) {
    const Center& center = network.centers[flow.center];
    const FlowId id = services_.add(center.is_block ? Timing() : timing_of(flow.service.time));
    const bool abandons = center.device && facts_of(network.graph.devices[*center.device]).abandons;
    if ((services_[id].phases.empty() && center.device && !center.is_block) ||
        (abandons && !(flow.patience && flow.patience->exponential)) || flow.policy == graph::Policy::RoundRobin)
      throw not_a_chain();
  }
  for (const graph::Workload& workload : network.graph.workloads) {
    const auto* users = std::get_if<graph::Users>(&workload.source);
    const auto* renewal = std::get_if<graph::Renewal>(&workload.source);
    pauses_.add(users != nullptr || renewal != nullptr
                    ? timing_of({users != nullptr ? users->think.expr : renewal->gap.expr})
                    : Timing());
  }
}

Rules::Timing Rules::timing_of(const Conditioned& time) const {
  if (graph::constant_value(network_.random.exprs(), time.value) == 0) return {};
  const bool is_free =
      std::ranges::all_of(time.weights, [&](ExprId weight) { return network_.random.independent(weight, time.value); });
  const std::optional<PhaseType> type = is_free ? as_phase_type(network_.random, time.value) : std::nullopt;
  // A value of the request's can be used again, by a loop or by the branches of a fork.
  const auto varies = [&](ExprId variable) { return network_.random.pmf({variable, time.weights})->atoms.size() > 1; };
  if (std::ranges::any_of(find_all(network_.random.exprs(), time.value, Op::Variable), varies)) throw not_a_chain();
  if (!type || type->size() > 100) throw not_a_chain();
  Timing timing;
  for (const auto& [chance, phases] : type->series) {
    timing.starts.emplace_back(timing.phases.size(), chance);
    timing.phases.insert(timing.phases.end(), phases.begin(), phases.end());
    timing.phases.back().goes_on = 0;
  }
  return timing;
}

void Rules::require_plain_step(StateId id) const {
  const RouteState& state = network_.states[id];
  const graph::Node& node = network_.node_of(id);
  if (!state.visits_exact || !state.has_true_count ||
      (is_at<graph::Hold>(network_, id) && tokens_at(network_, id) == 0))
    throw not_a_chain();
  const auto* fork = std::get_if<graph::Fork>(&node.step);
  if (fork != nullptr && (fork->wait < fork->branches() || fork->branches() > 16)) throw not_a_chain();
  const graph::Formula* member = member_of(node);
  const graph::Queue* queue = member != nullptr ? queue_in(network_.graph.devices[*device_of(node)]) : nullptr;
  if (state.nested && (is_at<graph::Fail>(network_, id) || (queue != nullptr && queue->is_bounded())))
    throw not_a_chain();
  if (queue != nullptr && queue->blocks && services_in(network_.graph).branches) throw not_a_chain();
  // A member that a variable names is followed only from the step that picks it, straight to one visit.
  if (member == nullptr || state.flows.empty() || find_all(network_.graph.exprs, member->expr, Op::Variable).empty())
    return;
  const auto picks = [&](const RouteState& before) {
    const auto* balance = std::get_if<graph::Balance>(&network_.graph.nodes[before.node].step);
    const auto* all = std::get_if<graph::Fork>(&network_.graph.nodes[before.node].step);
    return !before.next.empty() && before.next.front().to == id &&
           ((balance != nullptr && balance->index == member->expr && balance->group == device_of(node)) ||
            (all != nullptr && all->index == member->expr));
  };
  if (state.flows.size() > 1 || std::ranges::none_of(network_.states, picks)) throw not_a_chain();
}

World Rules::first() const {
  World world;
  for (const graph::WorkloadId id : network_.traffic.ids()) {
    const Traffic& traffic = network_.traffic[id];
    if (traffic.entry)
      world.insert(world.end(), std::max(1U, traffic.users), {.doing = Doing::Thinking, .state = id.index});
  }
  Moves moves;
  settle(world, 1, moves, 0);
  if (moves.next.empty()) throw not_a_chain();
  return moves.next.front().first;
}

const Rules::Timing& Rules::timing_of(const Job& job) const {
  return job.doing == Doing::Thinking ? pauses_[graph::WorkloadId(job.state)] : services_[FlowId(job.flow)];
}

uint32_t Rules::kept_at(const World& world, uint16_t line) const {
  return static_cast<uint32_t>(
      std::ranges::count_if(world, [&](const Job& job) { return job.kept_flow > 0 && job.kept_line == line; }));
}

uint32_t Rules::present_at(const World& world, uint16_t line) const {
  return kept_at(world, line) + static_cast<uint32_t>(std::ranges::count_if(world, [&](const Job& job) {
           return job.doing == Doing::Queueing && job.line == line;
         }));
}

double Rules::speed_of(const World& world, size_t index) const {
  const Job& job = world[index];
  if (job.doing != Doing::Queueing) return job.doing == Doing::Thinking || job.doing == Doing::Pausing ? 1 : 0;
  const graph::Queue& queue = lines_[job.line].queue;
  const uint32_t present = present_at(world, job.line);
  if (queue.discipline == Discipline::ProcessorSharing) return total_speed(queue, present) / present;
  const auto ahead = std::count_if(world.begin(), world.begin() + static_cast<ptrdiff_t>(index), [&](const Job& other) {
    return other.doing == Doing::Queueing && other.line == job.line;
  });
  return ahead + kept_at(world, job.line) < queue.servers
             ? total_speed(queue, present) / std::min(present, queue.servers)
             : 0;
}

double Rules::tokens_held(const World& world, CenterId pool) const {
  double held = 0;
  for (const Job& job : world) {
    if (job.doing == Doing::Thinking) continue;
    // A branch holds only what it has taken itself.
    for (auto inside = network_.states[StateId(job.state)].inside;
         inside && is_at<graph::Hold>(network_, inside->owner); inside = network_.states[inside->owner].inside)
      held += network_.flows[network_.states[inside->owner].flows.front()].center == pool
                  ? tokens_at(network_, inside->owner)
                  : 0;
  }
  return held;
}

void Rules::count_present(const World& world, Counts& counts) const {
  for (size_t i = 0; i < world.size(); ++i) {
    const Job& job = world[i];
    if (job.doing == Doing::Thinking) continue;
    const RouteState& state = network_.states[StateId(job.state)];
    if (job.parent == 0) counts[{Count::InSystem, state.workload.index}] += 1;
    if (job.kept_flow > 0) counts[{Count::Present, job.kept_flow - 1}] += 1;
    for (auto inside = state.inside; inside && is_at<graph::Hold>(network_, inside->owner);
         inside = network_.states[inside->owner].inside)
      counts[{Count::Present, network_.states[inside->owner].flows.front().index}] += 1;
    if (job.doing != Doing::Queueing && job.doing != Doing::AwaitingTokens) continue;
    counts[{Count::Present, job.flow}] += 1;
    const graph::Queue& queue = lines_[job.line].queue;
    const bool shares = job.doing == Doing::Queueing && queue.discipline == Discipline::ProcessorSharing;
    counts[{Count::Waiting, job.flow}] += shares ? 1 - std::min(1.0, 1.0 * queue.servers / present_at(world, job.line))
                                                 : (speed_of(world, i) > 0 ? 0 : 1);
  }
}

Moves Rules::moves_from(const World& world) const {
  Moves moves;
  count_present(world, moves.counts);
  for (size_t i = 0, alike = 1; i < world.size(); i += alike) {
    const Job& job = world[i];
    const double speed = speed_of(world, i);
    // Those who are served alike are interchangeable.
    for (alike = 1; speed > 0 && i + alike < world.size() && world[i + alike] == job && speed_of(world, i + alike) > 0;)
      ++alike;
    if (speed == 0) {
      if (job.doing != Doing::Queueing || !lines_[job.line].queue.abandons) continue;
      const double rate = 1 / network_.flows[FlowId(job.flow)].patience.value_or(Service()).moments.mean;
      moves.counts[{Count::Abandoned, job.flow}] += rate;
      finish(world, i, Count::Failed, rate, moves, 0);
      continue;
    }
    const auto [pace, goes_on] = timing_of(job).phases[job.phase];
    const double rate = pace * speed * static_cast<double>(alike);
    if (goes_on < 1) end_time(world, i, rate * (1 - goes_on), moves);
    if (goes_on == 0) continue;
    World later = world;
    ++later[i].phase;
    moves.next.emplace_back(canonical(std::move(later)), rate * goes_on);
  }
  return moves;
}

void Rules::end_time(World world, size_t index, double rate, Moves& moves) const {
  Job& job = world[index];
  job.phase = Job::unstarted;
  if (job.doing == Doing::Thinking) {
    const Traffic& traffic = network_.traffic[graph::WorkloadId(job.state)];
    (traffic.users > 0 ? job : world.emplace_back()) = {.state = traffic.entry.value_or(StateId()).index};
    settle(std::move(world), rate, moves, 0);
    return;
  }
  if (job.doing == Doing::Queueing && lines_[job.line].queue.servers != UINT32_MAX)
    std::tie(job.kept_flow, job.kept_line) = std::pair(job.flow + 1, job.line);
  go_on(world, index, rate, moves, 0);
}

void Rules::go_on(const World& world, size_t index, double rate, Moves& moves, int depth) const {
  const Job& job = world[index];
  for (const Transition& way : network_.states[StateId(job.state)].next) {
    if (way.enters) continue;
    World next = world;
    next[index] = {.state = way.to.index,
                   .kept_flow = job.kept_flow,
                   .kept_line = job.kept_line,
                   .copy = job.copy,
                   .parent = job.parent};
    settle(std::move(next), rate * way.chance, moves, depth + 1);
  }
}

void Rules::settle(World world, double rate, Moves& moves, int depth) const {
  constexpr int deepest = 400;
  constexpr size_t most_moves = 20'000;
  if (depth > deepest || moves.next.size() > most_moves) throw not_a_chain();
  do {
    if (const auto moving = std::ranges::find(world, Doing::Moving, &Job::doing); moving != world.end()) {
      const auto index = static_cast<size_t>(moving - world.begin());
      move(std::move(world), index, rate, moves, depth + 1);
      return;
    }
  } while (admit_one(world));
  for (size_t i = 0; i < world.size(); ++i) {
    if (world[i].phase != Job::unstarted || speed_of(world, i) == 0) continue;
    const Timing& timing = timing_of(world[i]);
    if (timing.starts.size() == 1) {
      world[i].phase = 0;
      continue;
    }
    for (const auto& [phase, chance] : timing.starts) {
      world[i].phase = phase;
      settle(world, rate * chance, moves, depth + 1);
    }
    if (!timing.starts.empty()) return;
    if (world[i].doing == Doing::Thinking) {
      world[i] = {.state = network_.traffic[graph::WorkloadId(world[i].state)].entry.value_or(StateId()).index};
      settle(std::move(world), rate, moves, depth + 1);
    } else {
      go_on(world, i, rate, moves, depth);
    }
    return;
  }
  moves.next.emplace_back(canonical(std::move(world)), rate);
}

/// Lets the first in some pool's line or at some full queue go ahead, if it now can.
bool Rules::admit_one(World& world) const {
  std::set<uint16_t> stuck;
  for (size_t i = 0; i < world.size(); ++i) {
    Job& job = world[i];
    if ((job.doing != Doing::Blocked && job.doing != Doing::AwaitingTokens) || !stuck.insert(job.line).second) continue;
    const Line& line = lines_[job.line];
    const StateId state(job.state);
    if (job.doing == Doing::Blocked) {
      if (present_at(world, job.line) >= line.queue.capacity) continue;
      join_line(world, i);
      return true;
    }
    if (tokens_held(world, line.center) + tokens_at(network_, state) >
        network_.kinds[*network_.centers[line.center].device].servers)
      continue;
    job = {.state = network_.states[state].next.front().to.index, .copy = job.copy, .parent = job.parent};
    return true;
  }
  return false;
}

void Rules::move(World world, size_t index, double rate, Moves& moves, int depth) const {
  const StateId id(world[index].state);
  const RouteState& state = network_.states[id];
  if (const auto* fork = std::get_if<graph::Fork>(&network_.node_of(id).step)) {
    const auto number = static_cast<uint8_t>(std::ranges::max(world, {}, &Job::fork).fork + 1);
    world[index] = {.doing = Doing::AwaitingBranches,
                    .state = id.index,
                    .copy = world[index].copy,
                    .parent = world[index].parent,
                    .fork = number};
    for (const Transition& way : state.next) {
      for (uint16_t copy = 0; way.enters && copy < fork->copies; ++copy)
        world.push_back({.state = way.to.index, .copy = fork->index ? copy : uint16_t{0}, .parent = number});
    }
    settle(std::move(world), rate, moves, depth);
  } else if (!state.flows.empty()) {
    for (const FlowId flow : state.flows) {
      world[index].flow = flow.index;
      const double share = network_.flows[flow].share * network_.centers[network_.flows[flow].center].copies;
      for (const auto& [line, chance] : members_for(world, world[index]))
        arrive(world, index, line, rate * share * chance, moves, depth);
    }
  } else if (!state.next.empty()) {
    go_on(world, index, rate, moves, depth);
  } else if (!state.inside) {
    finish(std::move(world), index, state.fails > 0 ? Count::Failed : Count::Succeeded, rate, moves, depth);
  } else if (is_at<graph::Hold>(network_, state.inside->owner)) {
    world[index].state = state.inside->owner.index;
    go_on(world, index, rate, moves, depth);
  } else {
    const uint8_t parent = world[index].parent;
    world.erase(world.begin() + static_cast<ptrdiff_t>(index));
    if (std::ranges::count(world, parent, &Job::parent) > 0) {
      settle(std::move(world), rate, moves, depth);
    } else {
      go_on(world, static_cast<size_t>(std::ranges::find(world, parent, &Job::fork) - world.begin()), rate, moves,
            depth);
    }
  }
}

std::vector<std::pair<uint16_t, double>> Rules::members_for(const World& world, const Job& job) const {
  const Flow& flow = network_.flows[FlowId(job.flow)];
  const uint32_t copies = network_.centers[flow.center].copies;
  const uint16_t first = first_lines_[flow.center];
  if (copies == 1) return {{first, 1}};
  if (!flow.policy && !find_all(network_.graph.exprs, member_of(network_.node_of(flow))->expr, Op::Variable).empty())
    return {{static_cast<uint16_t>(first + job.copy), 1}};
  // A request that is just leaving a member is no longer there.
  std::vector<uint32_t> lengths;
  for (uint16_t line = first; line < first + copies; ++line)
    lengths.push_back(present_at(world, line) - (job.kept_flow > 0 && job.kept_line == line ? 1 : 0));
  std::vector<std::pair<uint16_t, double>> chances;
  for (uint32_t i = 0; i < copies; ++i) {
    const auto equal = static_cast<double>(std::ranges::count(lengths, lengths[i]));
    const auto longer =
        static_cast<double>(std::ranges::count_if(lengths, [&](uint32_t length) { return length > lengths[i]; }));
    double chance = 1.0 / copies;
    if (flow.policy == graph::Policy::Fewest) chance = equal + longer == copies ? 1 / equal : 0;
    if (flow.policy == graph::Policy::TwoChoices) chance = ((2 * longer) + equal - 1) / (copies * (copies - 1.0));
    if (chance > 0) chances.emplace_back(first + i, chance);
  }
  return chances;
}

void Rules::arrive(World world, size_t index, uint16_t line, double rate, Moves& moves, int depth) const {
  Job job = world[index];
  const Center& center = network_.centers[network_.flows[FlowId(job.flow)].center];
  moves.counts[{Count::Offered, job.flow}] += rate;
  world.erase(world.begin() + static_cast<ptrdiff_t>(index));
  const uint32_t kept_flow = std::exchange(job.kept_flow, 0);
  const uint16_t kept_line = std::exchange(job.kept_line, 0);
  job.line = center.device ? line : 0;
  job.doing = center.device ? Doing::AwaitingTokens : Doing::Pausing;
  const bool is_full =
      center.device && !center.is_block && present_at(world, line) >= lines_[line].queue.capacity.value_or(UINT32_MAX);
  world.push_back(job);
  if (is_full && !lines_[line].queue.blocks) {
    moves.counts[{Count::Dropped, job.flow}] += rate;
    const size_t last = world.size() - 1;
    finish(std::move(world), last, Count::Failed, rate, moves, depth);
    return;
  }
  if (is_full) {
    if (kept_flow > 0 && lines_[kept_line].queue.discipline != Discipline::Fcfs) throw not_a_chain();
    std::tie(world.back().doing, world.back().kept_flow, world.back().kept_line) =
        std::tuple(Doing::Blocked, kept_flow, kept_line);
  } else if (center.device && !center.is_block) {
    join_line(world, world.size() - 1);
  }
  settle(std::move(world), rate, moves, depth);
}

void Rules::join_line(World& world, size_t index) const {
  Job job = world[index];
  world.erase(world.begin() + static_cast<ptrdiff_t>(index));
  std::tie(job.doing, job.kept_flow, job.kept_line) = std::tuple(Doing::Queueing, 0, 0);
  const Discipline discipline = lines_[job.line].queue.discipline;
  const auto priority = [&](const Job& each) { return network_.flows[FlowId(each.flow)].priority; };
  world.insert(std::ranges::find_if(world,
                                    [&](const Job& other) {
                                      return other.doing == Doing::Queueing && other.line == job.line &&
                                             priority(other) < priority(job) &&
                                             (discipline == Discipline::Preemptive || other.phase == Job::unstarted);
                                    }),
               job);
}

void Rules::finish(World world, size_t index, Count how, double rate, Moves& moves, int depth) const {
  const graph::WorkloadId workload = network_.states[StateId(world[index].state)].workload;
  moves.counts[{how, workload.index}] += rate;
  world.erase(world.begin() + static_cast<ptrdiff_t>(index));
  if (network_.traffic[workload].users > 0) world.push_back({.doing = Doing::Thinking, .state = workload.index});
  settle(std::move(world), rate, moves, depth + 1);
}

// The order of those who do not wait for each other means nothing, and nor do the numbers of the forks.
World Rules::canonical(World world) const {
  const auto key_of = [&](const Job& job) {
    const bool is_served = job.phase != Job::unstarted && (job.doing != Doing::Queueing ||
                                                           lines_[job.line].queue.discipline != Discipline::Preemptive);
    return std::tuple(
        job.doing, job.line, !is_served,
        is_served ? std::tuple(job.state, job.flow, job.phase, job.copy) : std::tuple(0U, 0U, uint8_t{0}, uint16_t{0}));
  };
  for (auto job = world.begin(); job != world.end(); ++job)
    std::rotate(std::ranges::upper_bound(world.begin(), job, key_of(*job), {}, key_of), job, job + 1);
  std::array<uint8_t, 256> numbers{};
  uint8_t count = 0;
  for (Job& job : world) {
    for (uint8_t* number : {&job.parent, &job.fork}) {
      if (*number > 0 && numbers[*number] == 0) numbers[*number] = ++count;
      *number = numbers[*number];
    }
  }
  const auto waiting = std::ranges::equal_range(world, Doing::AwaitingBranches, {}, &Job::doing);
  std::ranges::sort(waiting, {}, &Job::fork);
  return world;
}

}  // namespace headway::solvers::markov
