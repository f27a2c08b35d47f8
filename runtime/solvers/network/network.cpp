#include "runtime/solvers/network/network.hpp"

#include <cmath>

#include "runtime/results/metrics.hpp"

namespace headway::solvers {

std::string Network::name_of(const Center& center) const {
  return center.device ? "'" + results::name_of(results::Subject{center.device, center.member}, graph) + "'"
                       : "a pause";
}

Total total_of(const Network& network, const Center& center) {
  Total total;
  for (const FlowId id : center.flows) total.rate += network.flows[id].rate;
  for (const FlowId id : center.flows) {
    const Flow& flow = network.flows[id];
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

Digraph state_graph(const Network& network) {
  Digraph edges;
  for (const State& state : network.states) {
    std::vector<uint32_t>& next = edges.emplace_back();
    for (const Transition& transition : state.next) next.push_back(transition.to.index);
  }
  return edges;
}

TimeLawPtr service_law(Network& network, const Service& service) {
  Calculus& calculus = network.calculus;
  TimeLawPtr general = time_law([&calculus, time = service.time] { return calculus.law(time); }, service.moments.mean);
  const std::optional<ScaledDraw> simple =
      service.time.weights.empty() ? calculus.as_scaled_draw(service.time.value) : std::nullopt;
  if (!simple || simple->scale < 0 || general == zero_time()) return general;
  TimeLaw law = *general;
  law.quantile = [distribution = calculus.exprs()[simple->draw].distribution, form = *simple](double share) {
    return Figure{form.shift + (form.scale * quantile(distribution, Probability::of(share))), true};
  };
  return std::make_shared<const TimeLaw>(std::move(law));
}

}  // namespace headway::solvers
