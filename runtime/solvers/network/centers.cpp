#include "runtime/solvers/network/centers.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/disk/disk.hpp"
#include "runtime/solvers/network/storage_centers.hpp"
#include "runtime/solvers/network/members.hpp"

namespace headway::solvers {
namespace {

using graph::DeviceId;
using graph::ExprId;
using graph::Op;

class CenterBuilder {
 public:
  explicit CenterBuilder(Network& network)
      : network_(network),
        graph_(network.graph),
        calculus_(network.calculus),
        members_(network),
        first_center_(graph_.devices.size()) {}

  void build() {
    count_uses_of_draws();
    add_device_centers();
    for (const StateId id : network_.states.ids()) {
      const auto& step = graph_.nodes[network_.states[id].node].step;
      if (const auto* visit = std::get_if<graph::Visit>(&step)) add_visit(id, *visit);
      if (const auto* hold = std::get_if<graph::Hold>(&step)) {
        add_to_members(id, hold->pool, hold->member, {0, 1, network_.states[id].weights},
                       [&](const auto&) { return block_service(); });
      }
      if (std::holds_alternative<graph::Fork>(step)) {
        const auto [fork, is_new] = forks_.emplace(network_.states[id].node, network_.centers.size());
        if (is_new) network_.centers.add({.is_block = true});
        add_flows(id, fork->second, 1, 0, block_service());
      }
      if (const auto* sleep = std::get_if<graph::Sleep>(&step)) {
        add_flows(id, network_.centers.add({}), 1, 0, services(sleep->time, network_.states[id].weights));
      }
    }
  }

 private:
  struct Outcome {
    double value;
    double chance;
    /// Those given, and the condition for this outcome.
    std::vector<ExprId> weights;
  };
  using Services = std::vector<std::pair<double, Service>>;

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
      Center center{.device = id, .copies = symmetric[id] ? device.members : 1};
      if (const auto* queue = std::get_if<graph::Queue>(&device.kind)) center.queue = *queue;
      if (std::holds_alternative<graph::Disk>(device.kind)) center.queue.emplace();
      center.is_block = std::holds_alternative<graph::Pool>(device.kind);
      first_center_[id] = CenterId(network_.centers.size());
      for (uint32_t member = 0; member < device.members / center.copies; ++member) {
        if (!symmetric[id]) center.member = member;
        network_.centers.add(center);
      }
    }
  }

  std::vector<Outcome> outcomes(StateId state, ExprId expr, const std::vector<ExprId>& weights) {
    if (const auto value = graph::constant_value(calculus_.exprs(), expr)) return {{*value, 1, weights}};
    const std::shared_ptr<const Law> law = calculus_.law({expr, weights});
    if (!law->exact) network_.states[state].visits_exact = false;
    std::vector<Outcome> found;
    for (const auto& [value, chance] : law->atoms) {
      found.push_back({value, chance, weights});
      found.back().weights.push_back(calculus_.build().binary(Op::Equal, expr, calculus_.build().constant(value)));
    }
    return found;
  }

  Services services(const graph::Formula& time, const std::vector<ExprId>& weights) {
    Services found;
    for (const auto& [chance, expr] : calculus_.cases({time.expr, weights})) {
      Service service{expr, calculus_.moments(expr)};
      const std::optional<ScaledDraw> form = expr.weights.empty() ? calculus_.as_scaled_draw(expr.value) : std::nullopt;
      service.exponential = form && form->shift == 0 && uses_[form->draw] == 1 &&
                            graph_.exprs[form->draw].distribution.family == graph::Family::Exponential;
      if (!(service.moments.mean >= 0)) throw graph::ValueError(time, service.moments.mean);
      // After a branch on the request, compiling could not tell which values reach this step.
      if (!weights.empty() && !service.exponential && !find_all(graph_.exprs, time.expr, Op::Variable).empty()) {
        const std::shared_ptr<const Law> law = calculus_.law(expr);
        if (!law->atoms.empty() && law->atoms.front().value < 0)
          throw graph::ValueError(time, law->atoms.front().value);
      }
      found.emplace_back(chance, std::move(service));
    }
    return found;
  }

  /// Null unless this is the only visit to a disk that serves in order, so that each seek is between two such offsets.
  std::shared_ptr<const Law> offsets_at(const graph::Visit& visit, const graph::Disk& disk,
                                        const std::vector<ExprId>& weights) {
    const auto offset = visit.given.find(graph::Given::Offset);
    if (offset == visit.given.end() || !disk.capacity || disk.scheduling != graph::Scheduling::Fcfs) return nullptr;
    if (std::ranges::count(graph_.nodes, std::optional(visit.device), &graph::device_of) != 1) return nullptr;
    network_.offsets_followed.insert(visit.device);
    return calculus_.law({offset->second.expr, weights});
  }

  /// A disk has its mechanics for a service time. Other storage devices work theirs out from the visit.
  Services services(const graph::Visit& visit, const std::vector<ExprId>& weights) {
    const graph::Device& device = graph_.devices[visit.device];
    if (!is_storage(device)) return services(visit.service, weights);
    const auto* disk = std::get_if<graph::Disk>(&device.kind);
    if (disk == nullptr) return {{1, {{visit.service.expr, weights}, {}}}};
    const ExprId time =
        disk::service_time(calculus_.build(), *disk, visit.service.expr, visit.given.at(graph::Given::Size).expr,
                           visit.given.at(graph::Given::Op).expr, offsets_at(visit, *disk, weights).get());
    Service service{{time, weights}, calculus_.moments({time, weights})};
    // One seek ends where the next begins, so services are not quite independent.
    service.moments.exact = false;
    network_.methods.insert(Method::Disk);
    return {{1, service}};
  }

  void add_flows(StateId state, CenterId center, double share, double priority, const Services& kinds) {
    constexpr size_t most_flows = 500'000;
    for (const auto& [chance, service] : kinds) {
      const FlowId id =
          network_.flows.add({state, network_.states[state].workload, center, share * chance, priority, service});
      network_.flows[id].dealt = members_.is_dealt(network_.states[state].node);
      network_.states[state].flows.push_back(id);
      network_.centers[center].flows.push_back(id);
      network_.centers[center].has_users = network_.centers[center].has_users || network_.is_closed(network_.flows[id]);
      if (!service.moments.exact && !network_.methods.contains(Method::Disk))
        network_.methods.insert(Method::Quadrature);
    }
    if (network_.flows.size() > most_flows) throw Unsupported("it has too many kinds of visit");
  }

  void add_visit(StateId state, const graph::Visit& visit) {
    constexpr size_t most_priorities = 64;
    const graph::Device& device = graph_.devices[visit.device];

    const std::vector<Outcome> priorities =
        outcomes(state, visit.priority.value_or(calculus_.build().constant(0)), network_.states[state].weights);
    if (priorities.size() > most_priorities)
      throw Unsupported(
          fmt::format("requests come to '{}' with more than {} priorities", device.name, most_priorities));
    for (const Outcome& priority : priorities)
      add_to_members(state, visit.device, visit.member, priority,
                     [&](const std::vector<ExprId>& weights) { return services(visit, weights); });
  }

  /// It is worked out once the flows inside the block are known.
  Services block_service() { return {{1, {{calculus_.build().constant(0)}, {}}}}; }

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
  Calculus& calculus_;
  Members members_;
  std::map<graph::NodeId, CenterId> forks_;
  IdVector<DeviceId, CenterId> first_center_;
  std::map<ExprId, int> uses_;
};

/// Takes away what cannot matter for so few users: a capacity that they cannot fill, or a line that they never form.
void simplify(const Network& network, Center& center) {
  const double most = most_present(network, center);
  if (!center.queue || center.model) return;
  if (center.queue->capacity && most <= *center.queue->capacity) center.queue->capacity.reset();
  if (most <= 1) center.queue->discipline = graph::Discipline::ProcessorSharing;
  if (most <= center.queue->servers && center.queue->speedup.empty()) center.queue.reset();
}

void require_support(const Network& network, const Center& center) {
  const graph::Device* device =
      center.device && !center.flows.empty() ? &network.graph.devices[*center.device] : nullptr;
  const graph::Queue* queue = device != nullptr ? queue_in(*device) : nullptr;
  if (queue == nullptr) return;
  if (queue->blocks)
    throw Unsupported(fmt::format("it has no formula for the blocking at '{}'", device->name), device->span);
  if (!queue->outages) return;
  const bool plain = center.queue && !queue->capacity && queue->speedup.empty() &&
                     queue->discipline != graph::Discipline::ShortestJobFirst &&
                     total_of(network, center).same_priority;
  const bool open = std::ranges::none_of(center.flows, [&](FlowId id) {
    return network.traffic[network.flows[id].workload].users > 0 || network.states[network.flows[id].state].nested;
  });
  if (!plain || !open) {
    throw Unsupported(
        fmt::format("it solves the outages of '{}' only at a plain queue, for open requests outside any fork or hold",
                    device->name),
        device->span);
  }
}

void find_availability(Network& network, Center& center) {
  if (!center.queue || !center.queue->outages || center.flows.empty()) return;
  const auto [uptime, downtime] = *center.queue->outages;
  const double up = network.calculus.moments(uptime.expr).mean;
  center.availability = up / (up + network.calculus.moments(downtime.expr).mean);
  const graph::Device& device = network.graph.devices[*center.device];
  if (!(center.availability > 0))
    throw Unsupported(fmt::format("the outages of '{}' have no finite mean", device.name), device.span);
}

/// Those who are blocked wait without limit. A storage device that no solver takes is left with no queue.
void prepare_for_load(Network& network, Center& center) {
  if (center.queue && center.queue->blocks) center.queue->capacity.reset();
  try {
    attach_model(network, center);
  } catch (const Unsupported&) {
    center.model = nullptr;
    center.queue.reset();
  }
}

}  // namespace

void build_centers(Network& network) {
  CenterBuilder(network).build();
  for (Center& center : network.centers) {
    find_availability(network, center);
    if (network.purpose == Purpose::OfferedLoad) {
      prepare_for_load(network, center);
      continue;
    }
    require_support(network, center);
    attach_model(network, center);
    simplify(network, center);
  }
}

}  // namespace headway::solvers
