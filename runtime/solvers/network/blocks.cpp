#include "runtime/solvers/network/blocks.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/formulas/general_service.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

/// Beyond this many requests inside, a block gains no speed.
constexpr double most_inside = 100'000;
constexpr double most_inside_a_fork = 2000;
constexpr size_t most_blocks = 200;

/// The order of a pool's line shares out the same waiting differently: by Cobham's ratios, if it is by priority.
void follow_discipline(Network& network, const Center& center) {
  const graph::Discipline discipline = std::get<graph::Pool>(network.graph.devices[*center.device].kind).discipline;
  const Total total = total_of(network, center);
  if (discipline == graph::Discipline::Fcfs || (discipline == graph::Discipline::Priority && total.same_priority))
    return;
  const double load = load_of(network, center);
  for (Flow& flow : network.flows_at(center)) {
    double above = 0;
    double equal = 0;
    for (const Flow& other : network.flows_at(center)) {
      if (other.priority >= flow.priority)
        (other.priority > flow.priority ? above : equal) += load * other.rate * other.service.moments.mean / total.work;
    }
    flow.wait *= (1 - load) / ((1 - above) * (1 - above - equal));
    flow.distributions = {};
  }
  if (!total.same_priority) network.techniques.insert(technique::priorities);
}

}  // namespace

Blocks::Blocks(Network& network) : network_(network) {
  std::set<CenterId> under_way;
  for (const CenterId id : network.centers.ids()) add(id, under_way);
  for (size_t i = blocks_.size(); i-- > 0;) {
    Block& block = blocks_[i];
    block.is_limited = block.is_limited || serves_users(network, network.centers[block.center]);
    for (size_t arm = 0; arm < block.arms() && (block.is_limited || block.fork() == nullptr); ++arm) {
      for (const InnerVisit& visit : visits_in(network, block, arm)) {
        const auto inner = std::ranges::find(blocks_, network.flows[visit.flow].center, &Block::center);
        if (inner != blocks_.end()) inner->is_limited = true;
      }
    }
    require_support(network, block);
  }
  require_support_of_async(network);
}

void Blocks::add(CenterId id, std::set<CenterId>& under_way) {
  Center& center = network_.centers[id];
  if (!center.is_block || center.flows.empty() || std::ranges::count(blocks_, id, &Block::center) > 0) return;
  Block block{id, &network_.node_of(network_.flows[center.flows.front()])};
  if (!under_way.insert(id).second)
    throw Unsupported(
        "requests wait for " + network_.name_of(center) + " while others hold it and wait, which can end in a deadlock",
        block.node->span);
  if (under_way.size() > most_blocks) throw Unsupported("it has too many forks and pools", block.node->span);
  for (const FlowId flow : center.flows) {
    size_t arm = 0;
    for (const Transition& transition : network_.states[network_.flows[flow].state].next) {
      if (transition.enters) block.ways.push_back({flow, arm++, BlockBody(network_, transition.to)});
    }
  }
  for (const Block::Way& way : block.ways) {
    for (const auto& [flow, count] : way.body.visits()) {
      add(network_.flows[flow].center, under_way);
      center.holds_queues = center.holds_queues || can_wait(network_, network_.centers[network_.flows[flow].center]);
    }
  }
  blocks_.push_back(std::move(block));
}

const Block& Blocks::block_at(CenterId id) const {
  const auto block = std::ranges::find(blocks_, id, &Block::center);
  invariant(block != blocks_.end(), "every pool or fork that has flows is a block");
  return *block;
}

void Blocks::prepare() {
  if (blocks_.empty()) return;
  for (Block& block : blocks_) {
    // The chances of lookups may have changed.
    for (Block::Way& way : block.ways) way.body = BlockBody(network_, way.body.states().front());
    prepare(block);
    require_stability(network_, Suspects::All);
  }
  solve_variability(network_);
}

void Blocks::prepare(const Block& block) {
  Center& center = network_.centers[block.center];
  const double users = most_present(network_, center);
  if (block.fork() != nullptr) {
    Pmf alone = fork_alone(network_, block);
    const Moments moments{moment(alone, 1), moment(alone, 2), false};
    const TimeDistributionPtr distribution = time_distribution(std::move(alone));
    for (Flow& flow : network_.flows_at(center)) flow.service = {flow.service.time, moments, false, distribution};
    network_.techniques.insert(technique::fork_join);
    if (!block.is_limited || !center.holds_queues || moments.mean == 0) return;
    const auto most = static_cast<size_t>(std::isinf(users) ? most_inside_a_fork : std::min(users, most_inside));
    center.queue =
        graph::Queue{.discipline = graph::Discipline::ProcessorSharing, .speedup = speeds_of(network_, block, most)};
  } else {
    for (const Block::Way& way : block.ways) {
      Service& service = network_.flows[way.flow].service;
      service.moments = way.body.alone();
      service.distribution =
          way.body.distribution([&](const Flow& flow) { return distribution_alone(network_, flow); });
    }
    const double holders = std::floor(network_.kinds[*center.device].servers /
                                      tokens_taken(network_, network_.flows[center.flows.front()]).value_or(1));
    if (users <= holders && !center.holds_queues) return;
    const auto most =
        static_cast<uint32_t>(std::min({holders, users, center.holds_queues ? most_inside : 100 * most_inside}));
    center.queue = graph::Queue{
        .servers = most, .speedup = center.holds_queues ? speeds_of(network_, block, most) : std::vector<double>()};
  }
  network_.techniques.insert(technique::flow_equivalent);
}

void Blocks::solve_open() {
  for (const Block& block : blocks_) {
    const Center& center = network_.centers[block.center];
    if (!center.queue || !serves_users(network_, center)) solve_open(block);
  }
  take_utilization();
}

void Blocks::solve_open(const Block& block) {
  Center& center = network_.centers[block.center];
  const bool waits_inside = center.holds_queues && total_of(network_, center).rate > 0;
  const Pmf distribution = block.fork() != nullptr && waits_inside ? fork_under_load(network_, block) : Pmf();
  const TimeDistributionPtr loaded = distribution.atoms.empty() ? nullptr : time_distribution(distribution);
  for (Flow& flow : network_.flows_at(center)) {
    flow.wait = 0;
    flow.in_service = loaded ? moment(distribution, 1) : flow.service.moments.mean;
    flow.distributions = {zero_time(),
                          !loaded ? *flow.service.distribution : (has_known_tail(network_, block) ? loaded : nullptr)};
  }
  if (block.fork() == nullptr && center.queue && total_of(network_, center).work > 0) {
    solve_open_pool(block);
    follow_discipline(network_, center);
  }
}

void Blocks::solve_open_pool(const Block& block) {
  Center& center = network_.centers[block.center];
  const graph::Queue& queue = *center.queue;
  const Total total = total_of(network_, center);
  if (queue.speedup.empty()) {
    const double wait =
        two_moment_wait(queue.servers, {total.rate, total.service.mean, center.arrival_scv, total.service.scv()});
    const double chance = erlang_c(queue.servers, total.work);
    const TimeDistributionPtr distribution =
        wait > 0 && std::isfinite(wait) ? erlang_mixture(chance / wait, {chance}) : zero_time();
    for (Flow& flow : network_.flows_at(center)) {
      flow.wait = wait;
      flow.distributions = {distribution, sum(distribution, *flow.service.distribution)};
    }
    return;
  }
  // The server takes all times as exponential. How far that is off is known where nothing limits the number inside.
  const Stretch stretch = stretch_of(queue, poisson_occupancy(queue, total.work).found);
  const double unlimited = unlimited_delay(network_, block);
  double actual = 0;
  for (const Block::Way& way : block.ways) actual += share_of(network_, block, way.flow) * way.body.delay();
  const double inside = std::max(0.0, stretch.in_service - 1);
  const double variability = std::lerp((center.arrival_scv + total.service.scv()) / 2,
                                       unlimited > 0 ? actual / unlimited : 1, inside / (1 + inside));
  std::set<FlowId> done;
  scale_delays(block, unlimited > 0 ? std::min(1.0, inside * total.service.mean / unlimited) : 1, done);
  for (const Block::Way& way : block.ways) {
    Flow& flow = network_.flows[way.flow];
    flow.wait = stretch.wait * total.service.mean * variability;
    flow.in_service = flow.service.moments.mean + way.body.delay();
    flow.distributions = {};
  }
}

void Blocks::scale_delays(const Block& block, double factor, std::set<FlowId>& done) {
  for (const Block::Way& way : block.ways) {
    for (const auto& [id, count] : way.body.visits()) {
      Flow& flow = network_.flows[id];
      if (!can_wait(network_, network_.centers[flow.center]) || !done.insert(id).second) continue;
      flow.wait *= factor;
      flow.in_service = std::lerp(flow.service.moments.mean, flow.in_service, factor);
      flow.distributions = {};
      if (network_.centers[flow.center].is_block) scale_delays(block_at(flow.center), factor, done);
    }
  }
}

void Blocks::finish_closed() {
  const auto is_inside = [&](const Center& center) {
    return serves_users(network_, center) && !center.has_users && center.queue;
  };
  if (blocks_.empty()) return;
  // A user does not wait for itself, which also keeps the open formulas short of saturation.
  const IdVector<FlowId, Flow> solved = network_.flows;
  for (Flow& flow : network_.flows) {
    const Center& center = network_.centers[flow.center];
    if (is_inside(center)) flow.rate *= std::min(0.995, 1 - (1 / most_present(network_, center)));
  }
  for (Center& center : network_.centers) {
    if (is_inside(center) && !center.is_block) solve_open_center(network_, center);
  }
  for (const Block& block : blocks_) {
    if (is_inside(network_.centers[block.center])) solve_open(block);
  }
  for (const Block& block : blocks_) {
    const Center& center = network_.centers[block.center];
    if (center.has_users && center.holds_queues) fit_inside(block);
  }
  for (const FlowId id : network_.flows.ids()) network_.flows[id].rate = solved[id].rate;
  take_utilization();
}

void Blocks::fit_inside(const Block& block) {
  const double fork_time = block.fork() != nullptr ? moment(fork_under_load(network_, block), 1) : 0;
  double allowed = 0;
  double found = 0;
  for (const Block::Way& way : block.ways) {
    Flow& flow = network_.flows[way.flow];
    if (block.fork() != nullptr) flow.in_service += std::exchange(flow.wait, 0);
    allowed += flow.rate * (flow.in_service - flow.service.moments.mean);
    found += flow.rate * (block.fork() != nullptr ? fork_time - flow.service.moments.mean : way.body.delay());
  }
  std::set<FlowId> done;
  scale_delays(block, found > 0 ? std::max(0.0, allowed) / found : 0, done);
}

void Blocks::take_utilization() {
  for (const Block& block : blocks_) {
    const Center& center = network_.centers[block.center];
    if (!center.device) continue;
    for (Flow& flow : network_.flows_at(center))
      flow.busy = flow.in_service * tokens_taken(network_, flow).value_or(1) / network_.kinds[*center.device].servers;
  }
}

}  // namespace headway::solvers
