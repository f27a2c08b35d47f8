// Chooses the formula for a center that only open flows visit.
//
// At 80 Poisson arrivals a second, an exponential service of 10 ms is M/M/1 with a wait of 40 ms, and a fixed one M/G/1
// with 20 ms.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "runtime/solvers/formulas/general_service.hpp"
#include "runtime/solvers/formulas/impatience.hpp"
#include "runtime/solvers/formulas/priorities.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

using graph::Discipline;

class OpenQueue {
 public:
  OpenQueue(Network& network, Center& center, const graph::Queue& queue)
      : network_(network),
        center_(center),
        queue_(queue),
        total_(total_of(network, center)),
        plain_(!queue.capacity && queue.speedup.empty()) {}

  auto flows() const { return network_.flows_at(center_); }

  void solve() {
    for (Flow& flow : flows()) {
      flow.wait = 0;
      flow.in_service = flow.service.moments.mean;
      flow.distributions = {};
    }
    const bool by_size = queue_.discipline == Discipline::ShortestJobFirst;
    const bool insensitive = queue_.discipline == Discipline::ProcessorSharing || queue_.capacity == queue_.servers;
    if (total_.work == 0) {
      require(total_.rate == 0 || !network_.goes_cold(center_), "start-ups", "for holds that take time");
      center_.exact = true;
    } else if (network_.goes_cold(center_)) {
      solve_startups();
    } else if (queue_.abandons) {
      solve_impatience();
    } else if (!insensitive && (by_size || !total_.same_priority)) {
      solve_ordered(by_size);
    } else if (center_.clean_arrivals && (insensitive || total_.same_exponential)) {
      solve_birth_death();
    } else if (const auto gaps = gaps_from_source(network_, center_);
               gaps && plain_ && queue_.servers == 1 && total_.same_exponential) {
      solve_gim1(*network_.random.pmf({*gaps}));
    } else if (plain_ && !insensitive) {
      solve_two_moment();
    } else if (!solve_mg1_with_capacity()) {
      solve_scaled();
    }
  }

 private:
  void used(Technique formula, bool exact) {
    network_.techniques.insert(formula);
    center_.exact = exact && total_.service.exact;
  }

  /// Under processor sharing a request's wait is in proportion to its own service time, and otherwise to everyone's.
  void set_times(Stretch stretch) {
    for (Flow& flow : flows()) {
      const double own = flow.service.moments.mean;
      flow.wait = stretch.wait * (queue_.discipline == Discipline::ProcessorSharing ? own : total_.service.mean);
      flow.in_service = stretch.in_service * own;
    }
  }

  void set_fcfs_distributions(const Found& found) {
    if (!serves_in_order(queue_) || !queue_.speedup.empty()) return;
    const VisitDistributions distributions = fcfs_distributions(queue_.servers, total_.service.mean, found);
    for (Flow& flow : flows()) flow.distributions = distributions;
  }

  void solve_birth_death() {
    const OpenOccupancy occupancy = poisson_occupancy(queue_, total_.work);
    center_.dropped = occupancy.dropped;
    set_times(stretch_of(queue_, occupancy.found));
    if (queue_.capacity == queue_.servers && queue_.speedup.empty()) {
      for (Flow& flow : flows()) flow.distributions = {zero_time(), service_distribution(network_, flow.service)};
    } else if (total_.same_exponential && queue_.discipline == Discipline::ProcessorSharing) {
      const TimeDistributionPtr response =
          shared_response_distribution(queue_, total_.work, total_.service.mean, occupancy.found);
      for (Flow& flow : flows()) flow.distributions.response = response;
    } else if (total_.same_exponential) {
      set_fcfs_distributions(occupancy.found);
    }
    Technique formula = queue_.servers > 1 ? technique::mmc : technique::mm1;
    if (queue_.capacity) formula = technique::mmck;
    if (queue_.discipline == Discipline::ProcessorSharing) formula = technique::processor_sharing;
    used(queue_.speedup.empty() ? formula : technique::birth_death, true);
  }

  void require(bool holds, std::string_view what, std::string_view condition) const {
    if (holds) return;
    throw Unsupported(fmt::format("it solves the {} at {} only {}", what, network_.name_of(center_), condition),
                      network_.graph.devices[*center_.device].span);
  }

  bool is_first_come_first_served() const {
    return plain_ && total_.same_priority &&
           (queue_.discipline == Discipline::Fcfs || queue_.discipline == Discipline::Priority ||
            queue_.discipline == Discipline::Preemptive);
  }

  /// The patience or the start-up, if all flows have the same.
  std::optional<Service> common(std::optional<Service> Flow::* time) const {
    const std::optional<Service>& first = flows().front().*time;
    const bool same = first && std::ranges::all_of(flows(), [&](const Flow& flow) {
                        const std::optional<Service>& own = flow.*time;
                        return own && own->exponential == first->exponential &&
                               own->moments.mean == first->moments.mean && own->moments.second == first->moments.second;
                      });
    return same ? first : std::nullopt;
  }

  // With many servers and an exponential patience, the shape of the service time matters little (Whitt).
  void solve_impatience() {
    const auto is_near_one = [](double scv, double factor) { return scv * factor >= 0.999 && scv <= 1.001 * factor; };
    const Service patience = common(&Flow::patience).value_or(Service{{}, {1, 2}});
    require(is_first_come_first_served(), "patience", "first come, first served, with no capacity or speedup");
    require(patience.exponential || patience.moments.scv() < 1e-12 || patience.moments.mean == 0, "patience",
            "if it is fixed or exponential, and the same for all");
    require(is_near_one(center_.arrival_scv, 1.25) &&
                (total_.same_exponential ||
                 (patience.exponential && queue_.servers >= 5 && is_near_one(total_.service.scv(), 2))),
            "patience", "for arrivals that are nearly Poisson and service times that are nearly exponential");
    ImpatientQueue solved = solve_impatient(queue_.servers, total_.rate, total_.service.mean,
                                            {patience.moments.mean, patience.exponential});
    center_.dropped = solved.abandoned;
    center_.wait_in_vain = solved.wait_in_vain;
    const TimeDistributionPtr wait = time_distribution(std::move(solved.wait));
    for (Flow& flow : flows()) {
      flow.wait = solved.mean_wait;
      flow.distributions = {wait, sum(wait, service_distribution(network_, flow.service))};
    }
    used(patience.exponential ? technique::erlang_a : technique::fixed_patience,
         center_.clean_arrivals && total_.same_exponential);
  }

  // The first service of a busy period is longer (Welch), if the idle time before it has outlasted `keep_warm`.
  void solve_startups() {
    const std::optional<Service> startup = common(&Flow::startup);
    require(
        queue_.servers == 1 && is_first_come_first_served() && !queue_.abandons && center_.clean_arrivals && startup,
        "start-ups", "for one token and Poisson arrivals, first come, first served, with no capacity or patience");
    const Moments time = startup.value_or(Service()).moments;
    const double chilled = std::exp(-total_.rate * network_.keep_warm.at(*center_.device));
    const double stretch = 1 + (total_.rate * chilled * time.mean);
    center_.cold = chilled * (1 - total_.work) / stretch;
    center_.starting = center_.cold * time.mean;
    const double added = chilled * (time.mean + (total_.rate * time.second / 2)) / stretch;
    set_times({(wait_in_order_of_arrival(1) + added) / total_.service.mean, 1});
    used(technique::startups, time.exact);
  }

  void solve_gim1(const Pmf& gaps) {
    const double ratio = gim1_ratio(gaps, total_.service.mean);
    set_times({ratio / (1 - ratio), 1});
    set_fcfs_distributions({{1 - ratio}, ratio});
    if (!gaps.exact) network_.techniques.insert(technique::quadrature);
    used(technique::gim1, gaps.exact);
  }

  double wait_in_order_of_arrival(double arrival_scv) const {
    return two_moment_wait(queue_.servers, {total_.rate, total_.service.mean, arrival_scv, total_.service.scv()});
  }

  void solve_two_moment() {
    const double wait = wait_in_order_of_arrival(center_.arrival_scv);
    set_times({wait / total_.service.mean, 1});
    const bool mg1 = center_.clean_arrivals && queue_.servers == 1;
    used(mg1 ? technique::mg1 : technique::two_moment, mg1);
    if (!mg1 || !serves_in_order(queue_)) return;
    const auto service = [&network = network_, &center = center_,
                          distribution = std::make_shared<std::shared_ptr<const Pmf>>()] {
      return *distribution ? *distribution : *distribution = service_pmf(network, center);
    };
    const TimeDistributionPtr wait_distribution =
        mg1_wait_distribution(total_.work, service, (std::isfinite(wait) ? wait : 0) + total_.service.mean);
    for (Flow& flow : flows()) {
      flow.distributions = {wait_distribution, sum(wait_distribution, service_distribution(network_, flow.service))};
    }
  }

  bool solve_mg1_with_capacity() {
    const bool applies =
        queue_.servers == 1 && queue_.speedup.empty() && queue_.discipline != Discipline::ProcessorSharing;
    if (!queue_.capacity || !applies || !center_.clean_arrivals) return false;
    const std::shared_ptr<const Pmf> service = service_pmf(network_, center_);
    const std::optional<BoundedQueue> solved = mg1_with_capacity(*queue_.capacity, total_.rate, *service);
    if (!solved) return false;
    center_.dropped = solved->dropped;
    set_times({solved->wait, 1});
    if (!service->exact) network_.techniques.insert(technique::quadrature);
    used(technique::mg1k, service->exact && service->atoms.size() <= 20'000);
    return true;
  }

  void solve_scaled() {
    const double scv = std::min(total_.service.scv(), 1e6);
    const double variability =
        (center_.arrival_scv + scv) / (queue_.discipline == Discipline::ProcessorSharing ? 1 + scv : 2);
    const BoundedQueue solved = scaled_birth_death(queue_, total_.work, variability);
    center_.dropped = solved.dropped;
    set_times({solved.wait, solved.in_service});
    used(technique::two_moment, false);
  }

  void solve_ordered(bool by_size) {
    if (!plain_) {
      throw Unsupported(fmt::format("{} combines {} with a {}", network_.name_of(center_),
                                    by_size ? "shortest-job-first" : "priorities",
                                    queue_.capacity ? "capacity" : "speedup"));
    }
    const bool exact_input = by_size ? solve_shortest_first() : solve_priorities();
    const bool exact =
        center_.clean_arrivals && exact_input && (queue_.servers == 1 || (total_.same_exponential && !by_size));
    used(by_size ? technique::shortest_job_first : technique::priorities, exact);
    if (!center_.clean_arrivals || (queue_.servers > 1 && !exact)) network_.techniques.insert(technique::two_moment);
    const double poisson_wait = wait_in_order_of_arrival(1);
    if (center_.clean_arrivals || !std::isfinite(poisson_wait) || poisson_wait == 0) return;
    for (Flow& flow : flows()) flow.wait *= wait_in_order_of_arrival(center_.arrival_scv) / poisson_wait;
  }

  bool solve_priorities() {
    std::map<double, size_t, std::greater<>> ranks;
    for (Flow& flow : flows()) ranks[flow.priority] = 0;
    size_t count = 0;
    for (auto& [priority, rank] : ranks) rank = count++;
    std::vector<PriorityClass> classes(count);
    for (Flow& flow : flows()) classes[ranks[flow.priority]].rate += flow.rate;
    for (Flow& flow : flows()) {
      PriorityClass& own = classes[ranks[flow.priority]];
      if (flow.rate == 0) continue;
      own.mean += flow.rate / own.rate * flow.service.moments.mean;
      own.second += flow.rate / own.rate * flow.service.moments.second;
    }
    if (queue_.discipline == Discipline::Preemptive) {
      const std::vector<PreemptedWait> waits = preemptive_waits(queue_.servers, classes, total_.same_exponential);
      for (Flow& flow : flows()) {
        flow.wait = waits[ranks[flow.priority]].before + (waits[ranks[flow.priority]].per_service * flow.in_service);
      }
    } else {
      const std::vector<double> waits = nonpreemptive_waits(queue_.servers, classes);
      for (Flow& flow : flows()) flow.wait = waits[ranks[flow.priority]];
    }
    return true;
  }

  // Each service time is a priority class of its own (Phipps).
  bool solve_shortest_first() {
    const std::shared_ptr<const Pmf> all = service_pmf(network_, center_);
    std::vector<PriorityClass> classes;
    for (const auto& [time, chance] : all->atoms) classes.push_back({total_.rate * chance, time, time * time});
    const std::vector<double> waits = nonpreemptive_waits(queue_.servers, classes);
    for (Flow& flow : flows()) {
      for (const auto& [time, chance] : network_.random.pmf(flow.service.time)->atoms) {
        const auto rank =
            static_cast<size_t>(std::ranges::lower_bound(all->atoms, time, {}, &Atom::value) - all->atoms.begin());
        flow.wait += chance * waits[std::min(rank, waits.size() - 1)];
      }
      if (std::isinf(total_.service.second)) flow.wait = total_.service.second;
    }
    if (!all->exact) network_.techniques.insert(technique::quadrature);
    return all->exact;
  }

  Network& network_;
  Center& center_;
  const graph::Queue& queue_;
  Total total_;
  /// With neither a capacity nor a speedup.
  bool plain_;
};

}  // namespace

void solve_open_center(Network& network, Center& center) {
  if (center.model) {
    solve_open_device(network, center);
  } else if (center.queue) {
    OpenQueue(network, center, *center.queue).solve();
  } else {
    center.exact = total_of(network, center).service.exact;
    for (Flow& flow : network.flows_at(center)) {
      flow.in_service = flow.service.moments.mean;
      flow.distributions = {zero_time(), service_distribution(network, flow.service)};
    }
  }
}

}  // namespace headway::solvers
