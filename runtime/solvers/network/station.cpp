// From what its flows meet at a queue to their times, under each discipline.
#include "runtime/solvers/network/station.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/formulas/general_service.hpp"
#include "runtime/solvers/formulas/mean_field.hpp"
#include "runtime/solvers/formulas/priorities.hpp"
#include "runtime/solvers/network/passes.hpp"

namespace headway::solvers {
namespace {

using graph::Discipline;

bool picks_by_length(const Flow& flow) {
  return flow.policy == graph::Policy::Fewest || flow.policy == graph::Policy::TwoChoices;
}

/// The share of a variance that is left in an average over so many times its memory.
double left_in_average(double length) {
  return length < 1e-4 ? 1 : 2 * (length + std::expm1(-length)) / (length * length);
}

double blended(double last, double fresh, double weight) {
  return last > 0 && fresh > 0 ? last * std::pow(fresh / last, weight) : std::lerp(last, fresh, weight);
}

class Station {
 public:
  Station(Network& network, const Streams& streams, CenterId id)
      : network_(network),
        streams_(streams),
        id_(id),
        center_(network.centers[id]),
        queue_(*center_.queue),
        shares_(queue_.discipline == Discipline::ProcessorSharing) {}

  void solve(Means means, double weight) {
    Congestion congestion;
    if (std::ranges::any_of(network_.flows_at(center_), picks_by_length)) {
      congestion = balanced();
    } else {
      congestion = congestion_of(network_, streams_, model_of(center_.flows));
      if (!shares_ && !total_of(network_, center_).same_priority) share_by_priority(congestion);
    }
    if (means == Means::Replace) {
      center_.exact = false;
      take_losses(congestion, weight);
      network_.techniques.insert(technique::phase_type);
    }
    for (const FlowId id : center_.flows) {
      Flow& flow = network_.flows[id];
      const Met& met = congestion.met.at(id);
      if (means == Means::Replace) {
        flow.in_service = flow.service.moments.mean;
        flow.wait = blended(flow.wait, shares_ ? std::max(0.0, met.stretch - 1) * flow.in_service : met.wait, weight);
      }
      set_times(flow, met, congestion.memory, means);
    }
  }

 private:
  /// A visit that is cancelled takes only some of its service.
  LogPmf work_of(const Flow& flow) const {
    const LogPmf& service = shape_of(network_, flow.service);
    if (!flow.cutoff) return service;
    const double stretch = 1 + (flow.wait / std::max(1e-300, flow.service.moments.mean));
    // At one server, leaving out the waits beyond the cutoff already accounts for what they cut off.
    const double waited = queue_.servers > 1 ? flow.wait : 0;
    return service.least_with(
        flow.cutoff->mapped([&](double time) { return shares_ ? time / stretch : std::max(time / 2, time - waited); }));
  }

  StationModel model_of(const std::vector<FlowId>& flows) const {
    std::array<double, 4> sums{};
    for (const FlowId id : flows) {
      const Flow& flow = network_.flows[id];
      const LogPmf work = work_of(flow);
      sums[0] += flow.rate;
      sums[1] += flow.rate * (flow.cutoff ? work.mean() : flow.service.moments.mean);
      sums[2] += flow.rate * (flow.cutoff ? work.moment(2) : flow.service.moments.second);
      sums[3] += flow.rate * work.moment(3);
    }
    const double mean = sums[1] / sums[0];
    const Work work{mean, std::max(0.0, (sums[2] / sums[0] / (mean * mean)) - 1),
                    sums[3] / sums[0] / std::pow(mean, 3)};
    StationModel model{id_, flows, queue_, work};
    // Sharing makes the number present that of exponential service. A speedup asks for that.
    if (shares_) {
      model.queue.speedup.clear();
      for (uint32_t present = 1; present <= queue_.servers; ++present) model.queue.speedup.push_back(present);
    }
    return model;
  }

  void take_losses(const Congestion& congestion, double weight) {
    stats::Ratio dropped;
    for (const FlowId id : center_.flows)
      dropped += {network_.flows[id].rate * congestion.met.at(id).dropped, network_.flows[id].rate};
    center_.dropped = std::lerp(center_.dropped, dropped.value().value_or(0), weight);
    double beyond = 0;
    double first = 0;
    for (size_t present = center_.room.value_or(UINT32_MAX) + size_t{1}; present < congestion.present.size();
         ++present) {
      beyond += congestion.present[present] * static_cast<double>(present - *center_.room);
      first += congestion.present[present];
    }
    center_.blocked = beyond > 0 ? beyond / dropped.denominator : 0;
    center_.blocked_behind = beyond > 0 ? 1 - (first / beyond) : 0;
  }

  /// The whole group is one server with exponential service. How much the service's shape matters is taken from as many
  /// members as an arrival chooses among, sharing one line.
  Congestion balanced() const {
    const graph::Policy policy = *network_.flows[center_.flows.front()].policy;
    const auto is_alike = [&](const Flow& flow) {
      return flow.policy == policy && flow.priority == network_.flows[center_.flows.front()].priority;
    };
    if (!std::ranges::all_of(network_.flows_at(center_), is_alike) || queue_.capacity || center_.room)
      throw Unsupported(fmt::format(
          "it solves a choice among {} by their queues only if all requests make it, with no capacity or priorities",
          network_.name_of(center_)));
    const uint32_t choices = policy == graph::Policy::Fewest ? center_.copies : std::min(2U, center_.copies);
    StationModel model = model_of(center_.flows);
    const Work work = std::exchange(model.work, {model.work.mean});
    model.copies = center_.copies;
    model.queue = {.servers = queue_.servers * model.copies,
                   .speedup = balanced_speeds({model.copies, queue_.servers, choices})};
    Congestion congestion = congestion_of(network_, streams_, model);
    network_.techniques.insert(technique::mean_field);

    model.copies = choices;
    model.queue = {.servers = queue_.servers * choices};
    const Congestion exponential = congestion_of(network_, streams_, model);
    model.work = work;
    const Congestion shaped = shares_ ? exponential : congestion_of(network_, streams_, model);
    for (auto& [id, met] : congestion.met) {
      const Met& pooled = shaped.met.at(id);
      const double plain = exponential.met.at(id).wait;
      const double ratio = plain > 1e-9 * work.mean ? pooled.wait / plain : 1;
      met.wait = std::max(0.0, met.stretch - 1) * work.mean * ratio;
      // Whoever waits does so for at most a service time more than in one line: for the rest of one, and some whole
      // ones.
      const double rest = ratio * work.mean / queue_.servers;
      const double longest = rest + (pooled.wait / std::max(1e-12, pooled.chance_of_waiting));
      met.chance_of_waiting =
          std::clamp(std::min(std::max(pooled.chance_of_waiting, met.wait / longest), met.wait / rest), 1e-9, 1.0);
      const double first = std::min(1.0, rest * met.chance_of_waiting / std::max(1e-300, met.wait));
      const double rest_scv =
          queue_.servers == 1 && !shares_ ? (4 * work.third / (3 * std::pow(1 + work.scv, 2))) - 1 : 1;
      // The line of a large group hardly varies, and that of a small one as much as a single line.
      met.wait_scv = (first * rest_scv) + ((1 - first) * pooled.wait_scv * std::sqrt(1.0 * choices / center_.copies));
      met.wait_third = 0;
      met.slowdowns = {{0, 1 - met.chance_of_waiting}};
      for (const auto [value, chance] : LogPmf::fitted(1, 0.5).atoms())
        met.slowdowns.push_back({value, chance * met.chance_of_waiting});
    }
    return congestion;
  }

  /// The formulas for Poisson arrivals, scaled by what the arrivals change. The lowest class gets the rest of the
  /// waiting work, which no order changes.
  void share_by_priority(Congestion& congestion) const {
    std::map<double, std::vector<FlowId>, std::greater<>> ranks;
    for (const FlowId id : center_.flows) {
      if (network_.flows[id].rate > 0) ranks[network_.flows[id].priority].push_back(id);
    }
    const double slowed = std::min(1.0, 0.98 / load_of(network_, center_));
    std::vector<PriorityClass> classes;
    for (const auto& [priority, flows] : ranks) {
      const Work work = model_of(flows).work;
      classes.push_back({slowed * rate_of(flows), work.mean, work.mean * work.mean * (1 + work.scv)});
    }
    const bool preempts = queue_.discipline == Discipline::Preemptive;
    std::vector<double> waits = nonpreemptive_waits(queue_.servers, classes);
    const std::vector<PreemptedWait> preempted =
        preemptive_waits(queue_.servers, classes, total_of(network_, center_).same_exponential);
    for (size_t k = 0; preempts && k < classes.size(); ++k)
      waits[k] = preempted[k].before + (preempted[k].per_service * classes[k].mean);

    const Congestion all = congestion;
    const auto [actual, poisson] = mean_waits(all, center_.flows, slowed);
    const Work work = model_of(center_.flows).work;
    std::vector<FlowId> so_far;
    double above = 0;
    double added = 0;
    size_t k = 0;
    for (const auto& [priority, flows] : ranks) {
      so_far.insert(so_far.end(), flows.begin(), flows.end());
      const double load = classes[k].rate * classes[k].mean / queue_.servers;
      const bool is_last = k + 1 == classes.size();
      const Congestion own = is_last ? all : congestion_of(network_, streams_, model_of(so_far));
      const auto [own_actual, own_poisson] = mean_waits(own, so_far, slowed);
      double wait = waits[k] * (own_poisson > 1e-9 * work.mean ? own_actual / own_poisson : 1);
      // It waits at least for a service, if all servers are busy.
      if (!preempts)
        wait = waits[k] *
                   std::min(1.0, chance_of(all, flows) /
                                     erlang_c(queue_.servers, slowed * rate_of(center_.flows) * work.mean)) *
                   std::min(1.0, std::sqrt(actual / poisson)) +
               std::max(0.0, own_actual - own_poisson) / (1 - above);
      if (is_last) wait = std::max(0.0, waits[k] + ((((above + load) * (actual - poisson)) - added) / load));
      added += load * (wait - waits[k]);
      for (const FlowId id : flows)
        congestion.met[id] =
            met_by_class(preempts || is_last ? own.met.at(id) : all.met.at(id), wait, above, work, is_last || preempts);
      above += load;
      ++k;
    }
    network_.techniques.insert(technique::priorities);
  }

  /// Each part of the wait is stretched by a busy period of the classes above.
  Met met_by_class(Met met, double wait, double above, const Work& work, bool meets_all) const {
    if (queue_.discipline == Discipline::Preemptive)
      met.chance_of_waiting =
          1 - ((1 - met.chance_of_waiting) *
               std::exp(-above * queue_.servers * (queue_.servers == 1 ? 1 : met.chance_of_waiting)));
    if (!meets_all)
      met.wait_scv = std::min(met.wait_scv, 1.0) < 1 || queue_.servers > 1
                         ? std::max(0.7, met.wait_scv)
                         : std::max(1.0, (4 * work.third / (3 * std::pow(1 + work.scv, 2))) - 1);
    if (above > 0 && wait > 0)
      met.wait_scv +=
          above * (1 + work.scv) * work.mean * met.chance_of_waiting / (queue_.servers * std::pow(1 - above, 2) * wait);
    if (above > 0 || !meets_all) met.wait_third = 0;
    met.wait = wait;
    return met;
  }

  double rate_of(const std::vector<FlowId>& flows) const {
    double rate = 0;
    for (const FlowId id : flows) rate += network_.flows[id].rate;
    return rate;
  }

  double chance_of(const Congestion& congestion, const std::vector<FlowId>& flows) const {
    double sum = 0;
    for (const FlowId id : flows) sum += network_.flows[id].rate * congestion.met.at(id).chance_of_waiting;
    return sum / rate_of(flows);
  }

  /// In order of arrival: as it is, and by two moments for Poisson arrivals.
  std::pair<double, double> mean_waits(const Congestion& congestion, const std::vector<FlowId>& flows,
                                       double slowed) const {
    stats::Ratio actual;
    for (const FlowId id : flows) {
      const double work = network_.flows[id].rate * network_.flows[id].service.moments.mean;
      actual += {work * congestion.met.at(id).wait, work};
    }
    const Work work = model_of(flows).work;
    return {actual.value().value_or(0),
            two_moment_wait(queue_.servers, {slowed * rate_of(flows), work.mean, 1, work.scv})};
  }

  /// A short request is slowed by what it finds, and a long one by the average.
  static LogPmf shared_time(const LogPmf& service, const Met& met, double slowdown, double memory, double& variance) {
    if (!(slowdown > 1e-6) || met.slowdowns.empty()) return service;
    const Pmf found = compress(make_pmf(met.slowdowns, false), 48);
    const double mean = moment(found, 1);
    if (!(mean > 0)) return service.scaled(1 + slowdown);
    const double own = service.mean() * (1 + slowdown);
    variance = std::pow(service.mean() * slowdown, 2) * ((moment(found, 2) / (mean * mean)) - 1) *
               left_in_average(own / memory);
    LogPmf time;
    for (const auto [size, chance] : service.atoms()) {
      const double kept = std::sqrt(left_in_average(size * (1 + slowdown) / memory));
      for (const auto [each, share] : found.atoms)
        time.add(size * (1 + (slowdown * std::lerp(1.0, each / mean, kept))), chance * share);
    }
    return time.scaled(1).normalized();
  }

  void set_times(Flow& flow, const Met& met, double memory, Means means) {
    const LogPmf& service = shape_of(network_, flow.service);
    const auto [entry, is_new] = known_.try_emplace({&service, flow.wait, flow.cutoff ? flow.cutoff->mean() : 0});
    Times& times = entry->second;
    if (is_new && shares_) {
      times.response = shared_time(service, met, flow.wait / std::max(1e-300, flow.in_service), memory, times.variance);
    } else if (is_new) {
      times.wait = wait_distribution(met, flow.wait);
      times.variance = times.wait.variance();
      if (flow.cutoff && means == Means::Replace) times.wait = bounded(times.wait, *flow.cutoff);
      times.response = times.wait * service;
    }
    if (is_new)
      times.distributions = {shares_ ? nullptr : lazy_distribution(times.wait), lazy_distribution(times.response)};
    flow.time = {times.response};
    flow.waits = times.wait;
    if (!flow.distributions.response || means == Means::Replace) flow.distributions = times.distributions;
    set_swing(network_, flow, times.variance, memory);
  }

  /// Those who would still be waiting at their cutoff have left, so no wait is longer than that.
  LogPmf bounded(const LogPmf& wait, const LogPmf& cutoff) const {
    const std::vector<Atom> cutoffs = cutoff.atoms();
    LogPmf result;
    for (const auto [time, chance] : wait.atoms()) {
      double stays = 0;
      for (const auto [limit, share] : cutoffs) stays += limit >= time ? share : 0;
      result.add(time, chance * stays);
    }
    return result.normalized();
  }

  struct Times {
    LogPmf wait;
    LogPmf response;
    double variance = 0;
    VisitDistributions distributions;
  };

  Network& network_;
  const Streams& streams_;
  CenterId id_;
  Center& center_;
  const graph::Queue& queue_;
  bool shares_;
  /// By the service, the mean wait and the mean cutoff.
  std::map<std::tuple<const LogPmf*, double, double>, Times> known_;
};

}  // namespace

bool is_station(const Network& network, const Center& center) {
  constexpr uint32_t most_places = 20'000;
  if (!center.queue || center.model || center.is_block || network.goes_cold(center)) return false;
  const graph::Queue& queue = *center.queue;
  const Total total = total_of(network, center);
  const bool by_priority = !total.same_priority && queue.discipline != Discipline::ProcessorSharing;
  return total.work > 0 && std::isfinite(total.service.second) && !queue.abandons && !queue.outages &&
         queue.speedup.empty() && queue.discipline != Discipline::ShortestJobFirst &&
         !(by_priority && queue.capacity) && queue.capacity.value_or(queue.servers) <= most_places;
}

void solve_station(Network& network, const Streams& streams, CenterId center, Means means, double weight) {
  Station(network, streams, center).solve(means, weight);
  // The order changes no mean, but this is no distribution for it.
  for (Flow& flow : network.flows_at(network.centers[center])) {
    if (network.centers[center].queue->discipline != Discipline::Lcfs) continue;
    flow.time->has_tail = false;
    flow.distributions = {};
  }
}

// Each of n finds the device as n - 1 of them keep it (Bolch's summation method).
void solve_device_for_sources(Network& network, CenterId id, Means means, double weight) {
  Center& center = network.centers[id];
  // A model reports on its last solution, which must remain the exact one.
  if (means == Means::Keep && center.exact) return;
  Rates found;
  for (const Flow& flow : network.flows_at(center))
    found.push_back(flow.rate * (flow.customers ? 1 - (1 / std::max(1.0, flow.customers->count)) : 1));
  const double load = center.model->load(found);
  const OpenSolution solution =
      center.model->solve({times(found, std::min(1.0, 0.97 / std::max(load, 1e-300))), center.arrival_scv});
  for (size_t i = 0; i < center.flows.size(); ++i) {
    Flow& flow = network.flows[center.flows[i]];
    const DeviceTimes& times = solution.times[i];
    if (means == Means::Replace) {
      const double wait = times.wait * (load > 0.97 ? std::exp(30 * std::min(0.2, load - 0.97)) : 1);
      std::tie(flow.wait, flow.in_service, flow.busy, flow.load) =
          std::tuple(blended(flow.wait, wait, weight / 2), times.in_service, times.busy, times.load);
      center.exact = false;
    }
    flow.distributions = {};
    if (!times.response || load > 0.9) continue;
    // A mean that differs is the waits', which the tail is made of.
    const LogPmf open(as_pmf(*times.response));
    flow.time = {open.scaled((flow.wait + flow.in_service) / std::max(1e-300, open.mean()))};
    flow.distributions.response = lazy_distribution(flow.time->time);
  }
}

}  // namespace headway::solvers
