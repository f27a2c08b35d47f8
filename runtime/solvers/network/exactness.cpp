#include "runtime/solvers/network/exactness.hpp"

#include "runtime/solvers/network/devices/device_model.hpp"

namespace headway::solvers {
namespace {

bool has_product_form(const Network& network, const Center& center) {
  using graph::Discipline;
  if (!center.queue) return !center.is_block || !center.device;
  if (center.model) return center.model->is_equivalent_for(most_present(network, center));
  if (center.queue->outages || center.queue->capacity || center.queue->discipline == Discipline::ShortestJobFirst)
    return false;
  const Total total = total_of(network, center);
  return center.queue->discipline == Discipline::ProcessorSharing || (total.same_exponential && total.same_priority);
}

void mark_feedback(Network& network, const Digraph& influence) {
  const size_t states = network.states.size();
  for (const std::vector<uint32_t>& component : strong_components(influence)) {
    for (const uint32_t vertex : component) {
      if (vertex >= states) network.centers[CenterId(vertex - states)].fed_back = component.size() > 1;
    }
  }
}

}  // namespace

void find_product_form(Network& network) {
  // The vertices are the states, for what arrives at each, and then the centers, for what leaves each.
  const auto vertex_of = [&](CenterId id) { return static_cast<uint32_t>(network.states.size() + id.index); };
  Digraph influence = state_graph(network);
  influence.resize(network.states.size() + network.centers.size());
  std::vector<uint32_t> spoilers;
  std::vector<uint32_t> blocks;
  for (const CenterId id : network.centers.ids()) {
    Center& center = network.centers[id];
    center.product_form = has_product_form(network, center);
    if (!center.product_form) spoilers.push_back(vertex_of(id));
  }
  for (const Flow& flow : network.flows) {
    // Requests do not affect each other where nobody waits.
    const Center& center = network.centers[flow.center];
    if (flow.dealt) spoilers.push_back(flow.state.index);
    if (!center.queue && center.product_form) continue;
    influence[flow.state.index].push_back(vertex_of(flow.center));
    for (const Transition& transition : network.states[flow.state].next) {
      // The solver of a pool starts from what its queues would do without it.
      if (!transition.enters) influence[vertex_of(flow.center)].push_back(transition.to.index);
    }
  }
  for (const StateId id : network.states.ids()) {
    const Traffic& traffic = network.traffic[network.states[id].workload];
    if (traffic.users > 0 && network.states[id].next.empty())
      influence[id.index].push_back(traffic.entry.value_or(id).index);
    if (traffic.users == 0 && !traffic.poisson && traffic.entry == id) spoilers.push_back(id.index);
    for (const Transition& transition : network.states[id].next) {
      if (transition.enters) blocks.push_back(id.index);
    }
  }
  mark_feedback(network, influence);
  const std::vector<bool> spoilt = reachable(influence, spoilers);
  const std::vector<bool> behind_block = reachable(influence, blocks);
  for (Center& center : network.centers) {
    center.clean_arrivals = true;
    for (const FlowId id : center.flows) {
      center.clean_arrivals = center.clean_arrivals && !spoilt[network.flows[id].state.index];
      center.behind_block = center.behind_block || behind_block[network.flows[id].state.index];
    }
  }
}

}  // namespace headway::solvers
