// Gives each device, pause and fork a center, and each state that takes time its flows to them.
//
// A visit to a random one of 4 members is one center with 4 copies, and one flow with a share of 1/4.
#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <map>

#include "runtime/base/overloaded.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/members.hpp"
#include "runtime/solvers/network/passes.hpp"
#include "runtime/solvers/network/pools_as_queues.hpp"

namespace headway::solvers {
namespace {

class CenterBuilder {
 public:
  explicit CenterBuilder(Network& network)
      : network_(network),
        graph_(network.graph),
        random_(network.random),
        members_(network),
        first_center_(graph_.devices.size()) {}

  void build() {
    count_uses_of_draws();
    add_device_centers();
    for (const StateId id : network_.states.ids()) add_step(id);
  }

 private:
  struct Outcome {
    double value;
    double chance;
    /// Those given, and the condition for this outcome.
    std::vector<ExprId> weights;
  };
  using Services = std::vector<std::pair<double, Service>>;

  void add_step(StateId id) {
    const RouteState& state = network_.states[id];
    std::visit(Overloaded{
                   [&](const graph::Visit& visit) { add_visit(id, visit); },
                   [&](const graph::Hold& hold) {
                     for (const Outcome& priority : priorities(id, hold.pool, hold.priority))
                       add_to_members(id, hold.pool, hold.member, priority,
                                      [&](const std::vector<ExprId>&) { return block_service(); });
                   },
                   [&](const graph::Fork&) { add_block(id); },
                   [&](const OneOf<graph::Timeout, graph::Hedge> auto&) {
                     if (network_.purpose != Purpose::OfferedLoad) add_block(id);
                   },
                   [&](const graph::Sleep& sleep) {
                     add_flows(id, network_.centers.add({}), 1, 0, services(sleep.time, state.weights));
                   },
                   // These take no time of their own.
                   [](const OneOf<graph::Finish, graph::Fail, graph::Set, graph::Assign, graph::Choose, graph::Branch,
                                  graph::Repeat, graph::Loop, graph::Label, graph::Lookup, graph::Async, graph::Batch,
                                  graph::Join, graph::Release, graph::Balance, graph::Enter, graph::Leave, graph::Call,
                                  graph::Return> auto&) {},
               },
               graph_.nodes[state.node].step);
  }

  void add_block(StateId id) {
    const auto [block, is_new] = forks_.emplace(network_.states[id].node, network_.centers.size());
    if (is_new) network_.centers.add({.is_block = true});
    add_flows(id, block->second, 1, 0, block_service());
  }

  bool is_tied(const Service& service) {
    return std::ranges::any_of(find_all(random_.exprs(), service.time.value, Op::Variable), [&](ExprId variable) {
      return std::ranges::any_of(random_.draws(variable), [&](ExprId draw) { return uses_[draw] > 1; }) &&
             random_.pmf({variable, service.time.weights})->atoms.size() > 1;
    });
  }

  /// A use within a loop counts twice, unless the draw is made afresh each time.
  void count_uses_of_draws() {
    const Digraph flow = control_flow(graph_, graph::Arms::WithSomeChance);
    for (const auto& component : strong_components(flow)) {
      const bool in_loop = is_cycle(flow, component);
      for (const uint32_t member : component) {
        const std::vector<ExprId> roots = effects(graph_.nodes[graph::NodeId(member)]);
        const std::vector<ExprId> fresh = closure(graph_.exprs, roots, graph::Variables::AsLeaves);
        for (const ExprId part : closure(graph_.exprs, roots, graph::Variables::ThroughDefinitions)) {
          if (graph_.exprs[part].op == Op::Draw)
            uses_[part] += in_loop && !std::ranges::binary_search(fresh, part) ? 2 : 1;
        }
      }
    }
  }

  void add_device_centers() {
    IdVector<DeviceId, bool> symmetric(graph_.devices.size(), true);
    for (const graph::Node& node : graph_.nodes) {
      const graph::Formula* member = member_of(node);
      if (member != nullptr && member->limit > 1 && !members_.is_even(*member)) symmetric[*device_of(node)] = false;
    }
    for (const DeviceId id : graph_.devices.ids()) {
      const graph::Device& device = graph_.devices[id];
      Center center{.device = id, .copies = symmetric[id] ? device.members : 1, .queue = network_.kinds[id].queue};
      center.is_block = std::holds_alternative<graph::Pool>(device.kind);
      first_center_[id] = CenterId(network_.centers.size());
      for (uint32_t member = 0; member < device.members / center.copies; ++member) {
        if (!symmetric[id]) center.member = member;
        network_.centers.add(center);
      }
    }
  }

  std::vector<Outcome> outcomes(StateId state, ExprId expr, const std::vector<ExprId>& weights) {
    if (const auto value = graph::constant_value(random_.exprs(), expr)) return {{*value, 1, weights}};
    const std::shared_ptr<const Pmf> pmf = random_.pmf({expr, weights});
    if (!pmf->exact) network_.states[state].visits_exact = false;
    std::vector<Outcome> found;
    for (const auto& [value, chance] : pmf->atoms) {
      found.push_back({value, chance, weights});
      found.back().weights.push_back(random_.build().binary(Op::Equal, expr, random_.build().constant(value)));
    }
    return found;
  }

  Services services(const graph::Formula& time, const std::vector<ExprId>& weights) {
    Services found;
    for (const auto& [chance, expr] : random_.cases({time.expr, weights})) {
      Service service{expr, random_.moments(expr)};
      const std::optional<ExprId> draw = expr.weights.empty() ? random_.exponential_draw(expr.value) : std::nullopt;
      service.exponential = draw && uses_[*draw] == 1;
      if (!(service.moments.mean >= 0)) throw graph::ValueError(time, service.moments.mean);
      // After a branch on the request, compiling could not tell which values reach this step.
      if (!weights.empty() && !service.exponential && !find_all(graph_.exprs, time.expr, Op::Variable).empty()) {
        const std::shared_ptr<const Pmf> pmf = random_.pmf(expr);
        if (!pmf->atoms.empty() && pmf->atoms.front().value < 0)
          throw graph::ValueError(time, pmf->atoms.front().value);
      }
      found.emplace_back(chance, std::move(service));
    }
    return found;
  }

  Services services(const graph::Visit& visit, const std::vector<ExprId>& weights) {
    const KindSolver& kind = network_.kinds[visit.device];
    if (kind.service) {
      has_own_services_ = true;
      return {{1, kind.service(network_, visit, weights)}};
    }
    // A model gives its flows their moments later.
    return kind.model ? Services{{1, {{visit.service.expr, weights}, {}}}} : services(visit.service, weights);
  }

  void add_flows(StateId state, CenterId center, double share, double priority, const Services& kinds) {
    constexpr size_t most_flows = 500'000;
    for (const auto& [chance, service] : kinds) {
      const FlowId id =
          network_.flows.add({state, network_.states[state].workload, center, share * chance, priority, service});
      if (const graph::Formula* member = member_of(network_.node_of(state)))
        network_.flows[id].policy = members_.policy_of(*member);
      network_.flows[id].is_tied = network_.purpose != Purpose::OfferedLoad && is_tied(service);
      network_.states[state].flows.push_back(id);
      network_.centers[center].flows.push_back(id);
      network_.centers[center].has_users = network_.centers[center].has_users || network_.is_closed(network_.flows[id]);
      if (!service.moments.exact && !has_own_services_) network_.techniques.insert(technique::quadrature);
    }
    if (network_.flows.size() > most_flows) throw Unsupported("it has too many kinds of visit");
  }

  std::vector<Outcome> priorities(StateId state, DeviceId device, std::optional<ExprId> priority) {
    constexpr size_t most_priorities = 64;
    std::vector<Outcome> found =
        outcomes(state, priority.value_or(random_.build().constant(0)), network_.states[state].weights);
    if (found.size() > most_priorities)
      throw Unsupported(fmt::format("requests come to '{}' with more than {} priorities", graph_.devices[device].name,
                                    most_priorities));
    return found;
  }

  std::optional<Service> further_time(StateId state, const graph::Visit& visit, Given what) {
    const auto time = visit.given.find(what);
    if (time == visit.given.end() || network_.purpose == Purpose::OfferedLoad ||
        !random_.independent(time->second.expr, visit.service.expr))
      return std::nullopt;
    const Services kinds = services(time->second, network_.states[state].weights);
    return kinds.size() == 1 ? std::optional(kinds.front().second) : std::nullopt;
  }

  void add_visit(StateId state, const graph::Visit& visit) {
    for (const Outcome& priority : priorities(state, visit.device, visit.priority))
      add_to_members(state, visit.device, visit.member, priority,
                     [&](const std::vector<ExprId>& weights) { return services(visit, weights); });
    for (Flow& flow : network_.flows_at(network_.states[state])) {
      flow.patience = further_time(state, visit, Given::Patience);
      flow.startup = further_time(state, visit, Given::Startup);
    }
  }

  /// It is worked out once the flows inside the block are known.
  Services block_service() { return {{1, {{random_.build().constant(0)}, {}}}}; }

  void add_to_members(StateId state, DeviceId device, const graph::Formula& member, const Outcome& priority,
                      const std::function<Services(const std::vector<ExprId>&)>& services_given) {
    const CenterId first = first_center_[device];
    const uint32_t members = graph_.devices[device].members;
    std::optional<std::vector<double>> shares = members_.hashed_shares(member);
    if (shares) network_.states[state].visits_exact = false;
    if (members_.is_even(member)) shares.emplace(members / network_.centers[first].copies, 1.0 / members);
    if (shares) {
      const Services kinds = services_given(priority.weights);
      for (size_t i = 0; i < shares->size(); ++i)
        add_flows(state, CenterId(first.index + i), priority.chance * (*shares)[i], priority.value, kinds);
      return;
    }
    for (const Outcome& chosen : outcomes(state, member.expr, priority.weights)) {
      if (!bounds_of(member).allow(chosen.value)) throw graph::ValueError(member, chosen.value);
      add_flows(state, CenterId(first.index + static_cast<size_t>(chosen.value)), priority.chance * chosen.chance,
                priority.value, services_given(chosen.weights));
    }
  }

  Network& network_;
  const graph::Graph& graph_;
  RandomVariables& random_;
  Members members_;
  std::map<graph::NodeId, CenterId> forks_;
  IdVector<DeviceId, CenterId> first_center_;
  std::map<ExprId, int> uses_;
  /// Some device has worked out a service time, and its technique stands for the quadrature from then on.
  bool has_own_services_ = false;
};

/// Takes away what cannot matter for so few users: a capacity that they cannot fill, or a line that they never form.
void simplify(const Network& network, Center& center) {
  const double most = most_present(network, center);
  if (!center.queue || center.model) return;
  if (center.queue->capacity && most <= *center.queue->capacity) center.queue->capacity.reset();
  if (most <= 1) center.queue->discipline = graph::Discipline::ProcessorSharing;
  if (most <= center.queue->servers && center.queue->speedup.empty()) center.queue.reset();
}

/// One that could not be rewritten as a queue.
void require_support(const Network& network, const Center& center, const graph::Pool& pool) {
  const auto require = [&](bool holds, std::string_view what) {
    if (holds) return;
    throw Unsupported(fmt::format("it solves the {} of {} only where each holder takes one token and only sleeps", what,
                                  network.name_of(center)),
                      network.graph.devices[*center.device].span);
  };
  require(!pool.capacity, "capacity");
  require(!pool.abandons, "patience");
  require(stays_warm(pool), "start-ups");
  const auto is_of_users = [&](FlowId id) { return network.is_of_users(id); };
  require(pool.discipline == graph::Discipline::Fcfs || std::ranges::none_of(center.flows, is_of_users),
          "discipline, for users,");
}

void require_lone_arrivals(const Network& network, const Center& center, std::string_view what) {
  for (const Flow& flow : network.flows_at(center)) {
    const graph::Workload& workload = network.graph.workloads[flow.workload];
    if (std::holds_alternative<graph::Renewal>(workload.source) && !workload.at_once &&
        !network.states[flow.state].nested)
      continue;
    throw Unsupported(
        fmt::format("it solves the {} at {} only for a steady open load of single requests, outside any fork or hold",
                    what, network.name_of(center)),
        network.graph.devices[*center.device].span);
  }
}

void require_support(const Network& network, const Center& center) {
  if (!center.device || center.flows.empty()) return;
  const graph::Device& device = network.graph.devices[*center.device];
  const graph::DeviceFacts facts = facts_of(device);
  if (const auto* pool = std::get_if<graph::Pool>(&device.kind)) require_support(network, center, *pool);
  if (facts.abandons || network.goes_cold(center))
    require_lone_arrivals(network, center, facts.abandons ? "patience" : "start-ups");
  const graph::Queue* queue = facts.queue;
  if (queue == nullptr) return;
  if (!queue->outages) return;
  const bool plain = center.queue && !queue->is_bounded() && queue->speedup.empty() &&
                     queue->discipline != graph::Discipline::ShortestJobFirst &&
                     total_of(network, center).same_priority;
  const bool open = std::ranges::none_of(center.flows, [&](FlowId id) {
    return network.is_of_users(id) || network.states[network.flows[id].state].nested;
  });
  if (!plain || !open) {
    throw Unsupported(
        fmt::format("it solves the outages of '{}' only at a plain queue, for open requests outside any fork or hold",
                    device.name),
        device.span);
  }
}

void find_availability(Network& network, Center& center) {
  if (!center.queue || !center.queue->outages || center.flows.empty()) return;
  const auto [uptime, downtime] = *center.queue->outages;
  const double up = network.random.moments(uptime.expr).mean;
  center.availability = up / (up + network.random.moments(downtime.expr).mean);
  const graph::Device& device = network.graph.devices[*center.device];
  if (!(center.availability > 0))
    throw Unsupported(fmt::format("the outages of '{}' have no finite mean", device.name), device.span);
}

void find_duty(const Network& network, Center& center) {
  const graph::Level* level = center.device ? facts_of(network.graph.devices[*center.device]).level : nullptr;
  if (level == nullptr || level->values.empty()) return;
  center.on_duty = 0;
  for (size_t i = 0; i < level->values.size(); ++i) {
    center.on_duty += level->values[i] / level->most() * level->durations[i] / level->period();
    center.leaving += std::max(0.0, level->values[i] - level->values[(i + 1) % level->values.size()]) / level->period();
  }
}

void require_constant_duty(const graph::Device& device) {
  if (device.active)
    throw Unsupported(fmt::format("it has no formula for the 'active' members of '{}'", device.name), device.span);
  if (facts_of(device).level == nullptr) return;
  throw Unsupported(fmt::format("it has no formula for the changing {} of '{}'",
                                queue_in(device) != nullptr ? "servers" : "tokens", device.name),
                    device.span);
}

/// Those who are blocked wait without limit. A storage device that no solver takes is left with no queue.
void prepare_for_load(Network& network, Center& center) {
  if (center.queue && center.queue->blocks) center.queue->capacity.reset();
  find_duty(network, center);
  try {
    attach_model(network, center);
  } catch (const Unsupported&) {
    center.model = nullptr;
    center.queue.reset();
  }
}

}  // namespace

void build_centers(Network& network) {
  if (network.purpose != Purpose::OfferedLoad) std::ranges::for_each(network.graph.devices, require_constant_duty);
  CenterBuilder(network).build();
  for (Center& center : network.centers) {
    find_availability(network, center);
    if (network.purpose == Purpose::OfferedLoad) {
      prepare_for_load(network, center);
      continue;
    }
    if (network.purpose == Purpose::States) continue;
    require_support(network, center);
    attach_model(network, center);
    simplify(network, center);
    if (center.queue && center.queue->blocks) center.room = std::exchange(center.queue->capacity, std::nullopt);
  }
}

}  // namespace headway::solvers
