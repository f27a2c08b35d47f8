// Solves closed workloads: exactly if their queues have product form and that is affordable, and otherwise by Marie's
// method or approximate MVA. Workloads that never meet are solved apart.
//
// Two users who think for 1 s, and then need an exponential 1 s of one server, complete 0.8 requests a second.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/formulas/linearizer.hpp"
#include "runtime/solvers/formulas/marie.hpp"
#include "runtime/solvers/network/exactness.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

using graph::Discipline;
using graph::WorkloadId;

// In steps of the inner loops. Each limit is about a second's work.
constexpr double mva_limit = 1e9;
constexpr double convolution_limit = 1.5e8;
/// Convolution also gives percentiles, so it is preferred while its cost cannot be noticed.
constexpr double cheap_convolution = 3e5;

/// Closed workloads that meet, and the queues that they visit.
class ClosedPart {
 public:
  ClosedPart(Network& network, const graph::Spreads& spreads, std::vector<WorkloadId> workloads,
             std::vector<CenterId> centers)
      : network_(network),
        workloads_(std::move(workloads)),
        centers_(std::move(centers)),
        inputs_exact_(forgets_its_start(network, spreads, workloads_, centers_)) {
    for (const WorkloadId id : workloads_) {
      class_of_[id] = users_.size();
      users_.push_back(network.traffic[id].users);
      delays_.push_back(network.traffic[id].pause.mean);
      inputs_exact_ = inputs_exact_ && network.traffic[id].pause.exact;
    }
    std::vector<double> cycles = delays_;
    for (const Flow& flow : network.flows) {
      if (!class_of_.contains(flow.workload) || !network.is_closed(flow)) continue;
      const Center& center = network.centers[flow.center];
      const double demand = visits(flow) * center.copies * flow.service.moments.mean;
      cycles[class_of_[flow.workload]] += demand;
      if (!center.queue) delays_[class_of_[flow.workload]] += demand;
      inputs_exact_ = inputs_exact_ && flow.service.moments.exact && network.states[flow.state].visits_exact;
    }
    for (size_t r = 0; r < cycles.size(); ++r) {
      first_guess_.push_back(users_[r] / cycles[r]);
      if (!(cycles[r] > 0) || std::isinf(cycles[r]))
        throw Unsupported(
            fmt::format("a cycle of '{}' has no finite, positive mean", network.graph.workloads[workloads_[r]].name));
    }
  }

  void solve() {
    std::vector<CenterId> modelled;
    for (const CenterId id : centers_) {
      require_support(network_.centers[id]);
      if (network_.centers[id].model) modelled.push_back(id);
    }
    const bool is_cycle = workloads_.size() == 1 && !services_in(network_.graph).any() && modelled.size() == 1 &&
                          !network_.centers[modelled.front()].product_form &&
                          network_.centers[modelled.front()].model->solve_cycle(network_, workloads_.front());
    // A flow-equivalent server depends on the mix of flows, which with several workloads depends on the solution.
    const bool mix_is_known =
        modelled.empty() || (workloads_.size() == 1 && std::ranges::none_of(modelled, [&](CenterId id) {
                               return open_work(network_.centers[id]) > 0;
                             }));
    if (!is_cycle) set_throughputs(first_guess_, false);
    constexpr int most_rounds = 60;
    bool settling = false;
    for (int round = 0; !is_cycle && round < (settling ? most_rounds : (mix_is_known ? 1 : 3)); ++round) {
      settling = false;
      for (const CenterId id : modelled) {
        Center& center = network_.centers[id];
        const auto most = static_cast<size_t>(std::min(most_present(network_, center), 1e6));
        settling = make_flow_equivalent(network_, center, most) || settling;
        if (!center.product_form) network_.techniques.insert(technique::flow_equivalent);
      }
      const bool product_form =
          std::ranges::all_of(centers_, [&](CenterId id) { return acts_as_product_form(network_.centers[id]); });
      if (!(product_form ? solve_exactly() : solve_with_marie())) solve_approximately();
    }
    for (const CenterId id : modelled) finish_closed_device(network_, network_.centers[id]);
  }

 private:
  static bool acts_as_product_form(const Center& center) { return center.product_form || center.model; }
  double visits(const Flow& flow) const { return network_.states[flow.state].visits * flow.share; }
  /// Only queues are listed.
  const graph::Queue& queue_of(CenterId id) const { return *network_.centers[id].queue; }

  double open_work(const Center& center) const {
    double work = 0;
    for (const Flow& flow : network_.flows_at(center))
      work += network_.is_closed(flow) ? 0 : flow.rate * flow.service.moments.mean;
    return work;
  }

  void require_support(const Center& center) const {
    const graph::Queue queue = center.queue.value_or(graph::Queue());
    std::string_view obstacle;
    if (queue.capacity) obstacle = "can drop requests";
    if (queue.discipline == Discipline::ShortestJobFirst) obstacle = "serves the shortest job first";
    if (!acts_as_product_form(center) && !queue.speedup.empty())
      obstacle = "has a speedup together with priorities or times that are not exponential";
    const bool infinite = std::ranges::any_of(
        center.flows, [&](FlowId id) { return std::isinf(network_.flows[id].service.moments.second); });
    if (!acts_as_product_form(center) && infinite) obstacle = "has a service time of infinite variance";
    if (!obstacle.empty())
      throw Unsupported(fmt::format("{} {}, and closed workloads visit it", network_.name_of(center), obstacle));
  }

  /// Gives nothing if working out the speeds would itself take too long.
  std::optional<ProductFormNetwork> as_product_form() const {
    constexpr size_t most_speeds_with_open_work = 5000;
    ProductFormNetwork result{users_, delays_, {}};
    const size_t everyone = std::accumulate(users_.begin(), users_.end(), size_t{0});
    for (const CenterId id : centers_) {
      const Center& center = network_.centers[id];
      const graph::Queue& queue = queue_of(id);
      ProductFormStation station{std::vector<double>(users_.size()), {}, center.copies};
      for (const Flow& flow : network_.flows_at(center))
        if (network_.is_closed(flow))
          station.demands[class_of_.at(flow.workload)] += visits(flow) * flow.service.moments.mean;
      const double work = open_work(center);
      size_t speeds = queue.speedup.empty() ? queue.servers : queue.speedup.size();
      if (work == 0) speeds = std::min(speeds, everyone);
      if (speeds > most_speeds_with_open_work && work > 0) return std::nullopt;
      for (size_t present = 1; present <= speeds; ++present) station.speeds.push_back(total_speed(queue, present));
      station.speeds = speeds_beside_open_work(station.speeds, work);
      result.stations.push_back(std::move(station));
    }
    return result;
  }

  bool solve_exactly() {
    const std::optional<ProductFormNetwork> form = as_product_form();
    if (!form) return false;
    const bool has_speedup = std::ranges::any_of(centers_, [&](CenterId id) { return !queue_of(id).speedup.empty(); });
    const double cost = convolution_cost(*form);
    const bool by_mva = mva_cost(*form) <= mva_limit && cost > (has_speedup ? convolution_limit : cheap_convolution);
    if (!by_mva && cost > convolution_limit) return false;
    const bool clean = std::ranges::all_of(centers_, [&](CenterId id) {
      return network_.centers[id].clean_arrivals && network_.centers[id].product_form;
    });
    network_.techniques.insert(by_mva ? technique::mva : technique::convolution);
    take(by_mva ? solve_by_mva(*form) : solve_by_convolution(*form), clean);
    return true;
  }

  bool solve_with_marie() {
    std::optional<ProductFormNetwork> form = users_.size() == 1 ? as_product_form() : std::nullopt;
    if (!form) return false;

    std::vector<std::optional<double>> scvs;
    ProductFormNetwork expanded = *form;
    for (const CenterId id : centers_) {
      const Center& center = network_.centers[id];
      const Total total = total_of(network_, center);
      if (!total.same_priority || open_work(center) > 0) return false;
      const bool as_it_is = acts_as_product_form(center) || total.work == 0;
      scvs.push_back(as_it_is ? std::nullopt : std::optional(total.service.scv()));
      if (scvs.back()) expanded.stations[scvs.size() - 1].speeds.resize(users_.front());
    }
    constexpr double typical_rounds = 20;
    const auto solution =
        typical_rounds * convolution_cost(expanded) <= convolution_limit ? solve_by_marie(*form, scvs) : std::nullopt;
    if (!solution) return false;
    network_.techniques.insert(technique::marie);
    take(*solution, false);
    return true;
  }

  void take(const ProductFormSolution& solution, bool exact) {
    set_throughputs(solution.throughputs, exact);
    for (size_t i = 0; i < centers_.size(); ++i)
      take_station(network_.centers[centers_[i]], solution.stations[i], exact);
  }

  void take_station(Center& center, const ProductFormStationSolution& station, bool exact) {
    const graph::Queue& queue = *center.queue;
    const Total total = total_of(network_, center);
    const bool distribution_known = acts_as_product_form(center) && !station.found.empty() && open_work(center) == 0;
    center.exact = exact && inputs_exact_ && total.service.exact && (distribution_known || queue.speedup.empty());
    std::map<size_t, VisitDistributions> distributions;
    for (Flow& flow : network_.flows_at(center)) {
      const size_t r = network_.is_closed(flow) ? class_of_[flow.workload] : users_.size();
      Stretch stretch{std::max(0.0, station.stretch[r] - 1), 1};
      if (distribution_known && r < users_.size()) {
        stretch = stretch_of(queue, {station.found[r]});
        if (exact && serves_in_order(queue) && queue.speedup.empty() && !distributions.contains(r))
          distributions[r] = fcfs_distributions(queue.servers, total.service.mean, {station.found[r]});
        flow.distributions = distributions[r];
      } else if (!queue.speedup.empty()) {
        // The response time is known, but not how it divides; this takes the speed at the mean number present.
        const auto present = static_cast<uint64_t>(std::ceil(total.work * station.stretch.back()) + 1);
        stretch.in_service =
            std::min(station.stretch[r],
                     std::min<double>(static_cast<double>(present), queue.servers) / total_speed(queue, present));
        stretch.wait = station.stretch[r] - stretch.in_service;
      }
      flow.in_service = stretch.in_service * flow.service.moments.mean;
      flow.wait = stretch.wait * (acts_as_product_form(center) ? flow.service.moments.mean : total.service.mean);
    }
  }

  void solve_approximately() {
    AmvaNetwork approximate{users_, delays_, {}};
    for (const CenterId id : centers_) {
      AmvaStation& station = approximate.stations.emplace_back(AmvaStation{queue_of(id), network_.centers[id].copies});
      for (const Flow& flow : network_.flows_at(network_.centers[id])) {
        const bool closed = network_.is_closed(flow);
        station.flows.push_back({closed ? std::optional(class_of_[flow.workload]) : std::nullopt,
                                 closed ? visits(flow) : flow.rate, flow.service.moments.mean,
                                 flow.service.moments.second, flow.priority});
      }
    }
    const std::optional<AmvaSolution> solution = solve_by_linearizer(approximate);
    if (!solution) throw Unsupported("approximate mean value analysis does not converge for it");
    network_.techniques.insert(technique::approximate_mva);
    set_throughputs(solution->throughputs, false);
    for (size_t i = 0; i < centers_.size(); ++i) {
      const std::vector<FlowId>& flows = network_.centers[centers_[i]].flows;
      for (size_t f = 0; f < flows.size(); ++f) {
        network_.flows[flows[f]].wait = solution->times[i][f].wait;
        network_.flows[flows[f]].in_service = solution->times[i][f].in_service;
      }
    }
  }

  void set_throughputs(const std::vector<double>& throughputs, bool exact) {
    for (size_t r = 0; r < workloads_.size(); ++r) {
      network_.traffic[workloads_[r]].rate = throughputs[r];
      network_.traffic[workloads_[r]].rate_exact = exact && inputs_exact_;
    }
    for (Flow& flow : network_.flows) {
      if (class_of_.contains(flow.workload)) flow.rate = network_.traffic[flow.workload].rate * visits(flow);
    }
  }

  Network& network_;
  std::vector<WorkloadId> workloads_;
  std::vector<CenterId> centers_;
  std::map<WorkloadId, size_t> class_of_;
  std::vector<uint32_t> users_;
  std::vector<double> delays_;
  /// The throughputs if nobody waited.
  std::vector<double> first_guess_;
  /// The times and visits are exact, and are all that the answer depends on.
  bool inputs_exact_;
};

}  // namespace

void solve_closed_centers(Network& network) {
  // The vertices are the workloads, then the centers.
  const size_t workloads = network.traffic.size();
  Digraph meetings(workloads + network.centers.size());
  for (const Flow& flow : network.flows) {
    if (!network.is_closed(flow) || !network.centers[flow.center].queue) continue;
    const auto center = static_cast<uint32_t>(workloads + flow.center.index);
    meetings[flow.workload.index].push_back(center);
    meetings[center].push_back(flow.workload.index);
  }
  const graph::Spreads spreads = spreads_of(network.graph.exprs);
  for (std::vector<uint32_t>& component : strong_components(meetings)) {
    std::ranges::sort(component);
    std::vector<WorkloadId> classes;
    std::vector<CenterId> centers;
    for (const uint32_t vertex : component) {
      if (vertex >= workloads) {
        centers.emplace_back(vertex - workloads);
      } else if (network.traffic[WorkloadId(vertex)].users > 0) {
        classes.emplace_back(vertex);
      }
    }
    if (!classes.empty()) ClosedPart(network, spreads, std::move(classes), std::move(centers)).solve();
  }
}

}  // namespace headway::solvers
