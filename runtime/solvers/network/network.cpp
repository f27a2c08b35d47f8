#include "runtime/solvers/network/network.hpp"

#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/network/device_model.hpp"

namespace headway::solvers {

Network::Network(const graph::Graph& model, Purpose use)
    : graph(model), purpose(use), random(model.exprs), traffic(model.workloads.size()) {
  for (const graph::Device& device : model.devices) kinds.add(solver_for(device.kind));
}

std::string Network::name_of(const Center& center) const {
  return center.device ? "'" + results::name_of(results::Subject{center.device, center.member}, graph) + "'"
                       : (center.is_block ? "a fork" : "a pause");
}

Total total_of(const Network& network, const Center& center) {
  Total total;
  for (const FlowId id : center.flows) total.rate += network.flows[id].rate;
  for (const Flow& flow : network.flows_at(center)) {
    const Flow& first = network.flows[center.flows.front()];
    const Moments& service = flow.service.moments;
    const double share = total.rate > 0 ? flow.rate / total.rate : 1 / static_cast<double>(center.flows.size());
    if (share > 0)
      total.service = {total.service.mean + (share * service.mean), total.service.second + (share * service.second),
                       total.service.exact && service.exact};
    total.same_exponential = total.same_exponential && flow.service.exponential &&
                             std::abs(service.mean - first.service.moments.mean) <= 1e-12 * service.mean;
    total.same_priority = total.same_priority && flow.priority == first.priority;
  }
  total.work = total.rate * total.service.mean;
  return total;
}

double load_of(const Network& network, const Center& center) {
  if (center.model) return center.model->load(rates_of(network, center));
  invariant(center.queue.has_value(), "only a center with a queue has a load");
  return total_of(network, center).work / (saturated_speed(*center.queue) * center.availability * center.on_duty);
}

double most_present(const Network& network, const Center& center) {
  std::set<graph::WorkloadId> visitors;
  for (const Flow& flow : network.flows_at(center)) {
    visitors.insert(flow.workload);
    for (StateId at = flow.state; network.purpose == Purpose::Solution && network.states[at].inside;
         at = network.states[at].inside->owner) {
      const graph::Node& owner = network.node_of(network.states[at].inside->owner);
      const auto* fork = std::get_if<graph::Fork>(&owner.step);
      if (fork != nullptr ? fork->wait < fork->branches() : !std::holds_alternative<graph::Hold>(owner.step))
        return HUGE_VAL;
    }
  }
  double most = 0;
  for (const graph::WorkloadId id : visitors)
    most += network.traffic[id].users > 0 ? network.traffic[id].users : HUGE_VAL;
  return most;
}

std::optional<ExprId> gaps_from_source(const Network& network, const Center& center) {
  const Flow& flow = network.flows[center.flows.front()];
  const auto* renewal = std::get_if<graph::Renewal>(&network.graph.workloads[flow.workload].source);
  if (renewal == nullptr || network.graph.workloads[flow.workload].at_once || center.flows.size() != 1 ||
      flow.share != 1 || std::abs(network.states[flow.state].visits - 1) > 1e-12)
    return std::nullopt;
  StateId state = *network.traffic[flow.workload].entry;
  while (state != flow.state && network.states[state].flows.empty() && network.states[state].next.size() == 1)
    state = network.states[state].next.front().to;
  return state == flow.state ? std::optional(renewal->gap.expr) : std::nullopt;
}

Digraph state_graph(const Network& network) {
  Digraph edges;
  for (const RouteState& state : network.states) {
    std::vector<uint32_t>& next = edges.emplace_back();
    for (const Transition& transition : state.next) next.push_back(transition.to.index);
  }
  return edges;
}

std::vector<uint32_t> lookup_states(const Network& network) {
  std::vector<uint32_t> found;
  for (const StateId id : network.states.ids()) {
    if (std::holds_alternative<graph::Lookup>(network.node_of(id).step)) found.push_back(id.index);
  }
  return found;
}

std::vector<bool> states_inside(const Network& network, const std::vector<uint32_t>& owners) {
  std::vector<uint32_t> entries;
  for (const uint32_t owner : owners) {
    for (const Transition& transition : network.states[StateId(owner)].next) {
      if (transition.enters) entries.push_back(transition.to.index);
    }
  }
  return reachable(state_graph(network), entries);
}

Passage whole_route(const Network& network, const results::Subject& requests) {
  Passage passage;
  for (const StateId id : network.states.ids()) {
    const RouteState& state = network.states[id];
    if (state.workload != requests.workload || state.nested) continue;
    if (requests.direction && state.direction != requests.direction) continue;
    // States are numbered as they are reached.
    if (passage.states.empty()) passage.first = id;
    passage.states.insert(id);
    if (state.next.empty()) passage.ends.insert(id);
  }
  return passage;
}

Passage through_region(const Network& network, StateId enter) {
  Passage passage{enter, {enter}, {}};
  std::vector<std::pair<StateId, int>> pending{{enter, 0}};
  while (!pending.empty()) {
    auto [id, depth] = pending.back();
    pending.pop_back();
    if (std::holds_alternative<graph::Enter>(network.node_of(id).step)) ++depth;
    if (std::holds_alternative<graph::Leave>(network.node_of(id).step) && --depth == 0) {
      passage.ends.insert(id);
      continue;
    }
    for (const Transition& way : network.states[id].next) {
      if (!way.enters && passage.states.insert(way.to).second) pending.emplace_back(way.to, depth);
    }
  }
  return passage;
}

double failures_in(const Network& network, const std::set<StateId>& states) {
  double rate = 0;
  for (const StateId id : states) {
    const RouteState& state = network.states[id];
    rate += network.traffic[state.workload].rate * state.visits * state.fails;
  }
  return rate;
}

std::vector<double> solve_or_refuse(const std::vector<MatrixEntry>& a, const std::vector<double>& b,
                                    const char* reason) {
  std::optional<std::vector<double>> solution = solve_flow_equations(a, b);
  if (!solution) throw Unsupported(reason);
  return std::move(*solution);
}

TimeDistributionPtr service_distribution(Network& network, const Service& service) {
  RandomVariables& random = network.random;
  TimeDistributionPtr general =
      time_distribution([&random, time = service.time] { return random.pmf(time); }, service.moments.mean);
  const std::optional<ScaledDraw> simple =
      service.time.weights.empty() ? random.as_scaled_draw(service.time.value) : std::nullopt;
  if (!simple || simple->scale < 0 || general == zero_time()) return general;
  TimeDistribution distribution = *general;
  distribution.quantile = [distribution = random.exprs()[simple->draw].distribution, form = *simple](double share) {
    return Figure{form.shift + (form.scale * quantile(distribution, Probability::of(share))), true};
  };
  return std::make_shared<const TimeDistribution>(std::move(distribution));
}

std::shared_ptr<const Pmf> service_pmf(Network& network, const Center& center) {
  if (center.flows.size() == 1) return network.random.pmf(network.flows[center.flows.front()].service.time);
  std::vector<std::pair<double, const Pmf*>> parts;
  for (const Flow& flow : network.flows_at(center))
    parts.emplace_back(flow.rate, network.random.pmf(flow.service.time).get());
  return std::make_shared<const Pmf>(mix(parts));
}

const graph::Formula* member_of(const graph::Node& node) {
  if (const auto* visit = std::get_if<graph::Visit>(&node.step)) return &visit->member;
  if (const auto* lookup = std::get_if<graph::Lookup>(&node.step)) return &lookup->member;
  if (const auto* enter = std::get_if<graph::Enter>(&node.step)) return &enter->member;
  const auto* hold = std::get_if<graph::Hold>(&node.step);
  return hold != nullptr ? &hold->member : nullptr;
}

}  // namespace headway::solvers
