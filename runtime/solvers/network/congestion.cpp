// Turns a center's flows into a MAP/PH/c queue, and reads off what each of them meets there.
//
// Ten users who each spend 1 s elsewhere arrive at 10 - n a second while n of them are present.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/formulas/general_service.hpp"
#include "runtime/solvers/network/station.hpp"

namespace headway::solvers {
namespace {

std::vector<ArrivalPhase> arrivals_of(double rate, const Burstiness& bursts, double most_phases) {
  if (bursts.excess > 1e-4 && rate > 0) {
    const double variance = bursts.excess * rate / (2 * bursts.time);
    const double high = std::min(bursts.high_share, rate * rate / ((rate * rate) + variance));
    return {{rate + std::sqrt(variance * (1 - high) / high), (1 - high) / bursts.time},
            {std::max(0.0, rate - std::sqrt(variance * high / (1 - high))), high / bursts.time}};
  }
  if (bursts.smooth_scv > 0.98 || most_phases < 2 || rate == 0) return {{rate}};
  std::vector<ArrivalPhase> phases;
  for (const auto [speed, goes_on] : fit_phases(bursts.smooth_scv, most_phases))
    phases.push_back({0, rate * speed * goes_on, rate * speed * (1 - goes_on)});
  return phases;
}

class Builder {
 public:
  Builder(const Network& network, const Streams& streams, const StationModel& model)
      : network_(network), model_(model), center_(network.centers[model.center]), chain_{model.queue, {}, {}, {}} {
    std::vector<FlowId> open;
    double population = 0;
    for (const FlowId id : model.flows) {
      const Flow& flow = network.flows[id];
      const double rate = flow.rate * model.copies;
      const double present = rate * (1 - center_.dropped) * (flow.wait + flow.in_service);
      rate_ += rate;
      population += present;
      if (!flow.customers) {
        open.push_back(id);
        open_rate_ += rate;
        open_work_ += rate * flow.service.moments.mean;
      } else if (rate > 0) {
        Source& source = sources_.try_emplace(flow.customers->group, Source{flow.customers->count}).first->second;
        source.rate += rate;
        source.present += present;
        source.work += rate * flow.service.moments.mean;
        source.count += flow.customers->left_behind * present;
      }
    }
    // A request that comes straight back meets its own work, which evens out the service times.
    scv_ = 1 + ((model.work.scv - 1) / center_.revisits);
    scv_ = snapped_scv(scv_);
    const double gap = model.work.mean / saturated_speed(model.queue);
    bursts_ = streams.burstiness(model.center, open,
                                 {std::min(0.99, rate_ * gap), gap * model.copies, model.work.scv, center_.revisits});
    bursts_.excess *= model.copies;
    bursts_.smooth_scv = std::max(0.0, 1 + ((bursts_.smooth_scv - 1) * model.copies));
    if (model.queue.discipline == graph::Discipline::ProcessorSharing) {
      // In heavy traffic the number that share grows as (ca² + cs²) / (1 + cs²), by Grishechkin. Under slow bursts the
      // service's shape does not matter. Bursts that are so much shorter, with exponential service, have both limits.
      const double felt = std::pow(2 / (1 + model.work.scv), std::min(1.0, rate_ * gap));
      bursts_.excess *= felt;
      bursts_.time *= felt;
      bursts_.smooth_scv = std::max(0.0, 1 + ((bursts_.smooth_scv - 1) * felt));
    }
    add_sources(population);
    add_phases();
  }

  Congestion solve() {
    const std::optional<PhaseQueueSolution> solution = solvers::solve(chain_);
    if (!solution) throw Unsupported(fmt::format("the queue at {} gets too long to follow", network_.name_of(center_)));
    Congestion result;
    double mean = 0;
    double second = 0;
    for (const LevelSums& level : solution->at_random) {
      const auto present = static_cast<double>(result.present.size());
      result.present.push_back(level[0]);
      mean += level[0] * present;
      second += level[0] * present * present;
    }
    result.memory = std::max(1e-9 * model_.work.mean, (second - (mean * mean)) / rate_ * (1 + model_.work.scv) / 2);

    Met open = met_by(open_rate_ > 0 ? solution->at_arrival : solution->at_random, nullptr);
    double expected = open_rate_ * (1 - open.dropped) * open.stretch;
    std::map<size_t, Met> by_source;
    for (const auto& [group, source] : sources_) {
      const Met& met = by_source[group] = met_by(solution->at_random, &source);
      for (size_t n = 0; n < result.present.size(); ++n)
        expected += result.present[n] * source.arrivals(n) * (1 - met.dropped) * met.stretch;
    }
    // The arrival theorem shares the time out, and Little's law gives its total.
    const double correction = expected > 0 ? mean / (expected * model_.work.mean) : 1;
    for (const FlowId id : model_.flows) {
      const auto& customers = network_.flows[id].customers;
      Met& met = result.met[id] =
          customers && by_source.contains(customers->group) ? by_source[customers->group] : open;
      met.stretch *= correction;
    }
    return result;
  }

 private:
  struct Source {
    double count;
    double rate = 0;
    double present = 0;
    double work = 0;
    /// For each who is away, per second; and their share of those present.
    double eagerness = 0;
    double share = 0;
    /// Its service time over the mean of all. The chain has one service time, so a source that brings more comes
    /// oftener.
    double heaviness = 1;

    /// How many are away on average, with 0, 1, ... present in all. If it is empty, they keep their share.
    std::vector<double> away{};

    double arrivals(size_t level) const {
      if (!away.empty()) return level < away.size() ? heaviness * eagerness * away[level] : 0;
      return eagerness * std::max(0.0, count - (share * static_cast<double>(level)));
    }
  };

  void add_sources(double population) {
    constexpr double most_levels = 200'000;
    double everyone = 0;
    for (auto& [group, source] : sources_) {
      source.eagerness = source.rate / std::max(source.count - source.present, 1e-7 * source.count);
      source.share = population > 0 ? source.present / population : 1;
      everyone += source.count;
    }
    double levels = sources_.empty() ? 0 : std::ceil((open_rate_ > 0 ? everyone + 300 : everyone) - 1e-9);
    // Far beyond the usual number, a crowd of users adds nothing.
    const double load = std::min(1.0, rate_ * model_.work.mean / saturated_speed(model_.queue));
    levels = std::min(
        {levels, most_levels, (2 * population) + model_.queue.servers + (15 * (1 + scv_) / std::max(1e-6, 1 - load))});
    if (sources_.size() + (open_rate_ > 0 ? 1 : 0) > 1 && levels * static_cast<double>(sources_.size()) <= 1000)
      find_mix(static_cast<size_t>(levels));
    chain_.further_arrivals.resize(static_cast<size_t>(levels));
    for (size_t level = 0; level < chain_.further_arrivals.size(); ++level) {
      for (const auto& [group, source] : sources_) chain_.further_arrivals[level] += source.arrivals(level);
    }
  }

  /// As in a product-form network, the weight of n present is the coefficient of z^n in the product of (1 + a z)^count
  /// over the sources, and e^(a z) for the open flows. Leaving one of a source out gives the weight of its being away.
  void find_mix(size_t levels) {
    const auto weights = [&](const Source* fewer) {
      std::vector<long double> product(levels, 1);
      for (size_t n = 1; n < levels; ++n) product[n] = product[n - 1] * open_work_ / static_cast<double>(n);
      for (const auto& [group, source] : sources_) {
        const double count = source.count - (&source == fewer ? 1 : 0);
        std::vector<long double> next(levels);
        long double term = 1;
        for (size_t k = 0; k < levels && term > 0; ++k) {
          for (size_t n = k; n < levels; ++n) next[n] += term * product[n - k];
          term *= source.eagerness * source.work / source.rate * (count - static_cast<double>(k)) /
                  static_cast<double>(k + 1);
        }
        product = std::move(next);
      }
      return product;
    };
    const std::vector<long double> all = weights(nullptr);
    double all_work = 0;
    for (const auto& [group, source] : sources_) all_work += source.work;
    if (!(all_work > 0)) return;
    for (auto& [group, source] : sources_) {
      const std::vector<long double> without = weights(&source);
      source.heaviness = source.work / source.rate * (rate_ - open_rate_) / all_work;
      for (size_t n = 0; n < levels; ++n)
        source.away.push_back(all[n] > 0 ? source.count * static_cast<double>(without[n] / all[n]) : 0);
    }
  }

  /// With as many phases as can be afforded. Two moments make up for the rest.
  void add_phases() {
    const double levels = std::max({1.0 * model_.queue.servers, 1.0 * model_.queue.capacity.value_or(0),
                                    static_cast<double>(chain_.further_arrivals.size())});
    const double widest = std::min(40.0, std::cbrt(2e5 / (levels + 5)));
    const double most_phases = model_.queue.speedup.empty() ? 8 : 1;
    const double third = model_.work.third > 0 ? 6 + ((model_.work.third - 6) / std::pow(center_.revisits, 2)) : 0;
    for (double phases = most_phases; phases >= 1; --phases) {
      const bool is_exponential = scv_ == 1 || phases == 1;
      chain_.service = is_exponential
                           ? std::vector<Phase>{{1, 0}}
                           : (scv_ > 1 ? phases_of(fit_two_exponentials(scv_, third)) : fit_phases(scv_, phases));
      chain_.arrivals = arrivals_of(open_rate_, bursts_, std::max(phases, 2.0));
      if (chain_.width() <= widest) break;
    }
    if (chain_.service.size() == 1)
      chain_.arrivals = arrivals_of(open_rate_, bursts_, std::clamp(std::floor(widest), 2.0, 8.0));
    for (Phase& phase : chain_.service) phase.rate /= model_.work.mean;

    const double fitted_service =
        scv_ > 1 && chain_.service.size() > 1
            ? scv_
            : std::max(chain_.service.size() == 1 ? 1 : scv_, 1 / static_cast<double>(chain_.service.size()));
    double wanted = bursts_.equivalent_scv;
    double fitted = bursts_.own_scv;
    if (bursts_.smooth_scv < 1)
      fitted +=
          open_rate_ / rate_ * std::max(0.0, (1 / static_cast<double>(chain_.arrivals.size())) - bursts_.smooth_scv);
    for (const FlowId id : model_.flows) {
      const Flow& flow = network_.flows[id];
      if (flow.customers && flow.policy == graph::Policy::RoundRobin)
        wanted -= flow.rate / rate_ * (1 - (1.0 / center_.copies));
    }
    const uint32_t servers = model_.queue.servers;
    const double rate = std::min(rate_, 0.99 * servers / model_.work.mean);
    const double base = two_moment_wait(servers, {rate, model_.work.mean, fitted, fitted_service});
    if (base > 0) ratio_ = two_moment_wait(servers, {rate, model_.work.mean, std::max(0.0, wanted), scv_}) / base;
  }

  Met met_by(const std::vector<LevelSums>& levels, const Source* source) const {
    LevelSums sums{};
    Met met{.stretch = 0};
    double offered = 0;
    for (size_t n = 0; n < levels.size(); ++n) {
      const double weight = source != nullptr ? source->arrivals(n) : 1;
      offered += weight * levels[n][0];
      if (n == model_.queue.capacity) continue;
      for (size_t k = 0; k < sums.size(); ++k) sums[k] += weight * levels[n][k];
      if (n >= model_.queue.servers) met.chance_of_waiting += weight * levels[n][0];
      const double stretch = static_cast<double>(n + 1) / total_speed(model_.queue, n + 1);
      met.stretch += weight * levels[n][0] * stretch;
      met.slowdowns.push_back({std::max(0.0, stretch - 1), weight * levels[n][0]});
    }
    if (!(sums[0] > 0)) return {.dropped = offered > 0 ? 1.0 : 0.0};
    met.dropped = std::max(0.0, 1 - (sums[0] / offered));
    met.stretch /= sums[0];
    if (sums[1] > 1e-12 * model_.work.mean * sums[0]) {
      const double mean = sums[1] / met.chance_of_waiting;
      met.wait_scv = std::max(0.0, (sums[2] / met.chance_of_waiting / (mean * mean)) - 1);
      met.wait_third = sums[3] / met.chance_of_waiting / std::pow(mean, 3);
    }
    met.chance_of_waiting /= sums[0];
    met.wait = corrected(sums[1] / sums[0]);
    if (met.wait < sums[1] / sums[0]) met.chance_of_waiting *= std::sqrt(met.wait * sums[0] / sums[1]);
    return met;
  }

  /// What sources or a full room would wait even if nothing varied does not depend on the phases.
  double corrected(double wait) const {
    const double capacity = saturated_speed(model_.queue) / model_.work.mean;
    double excess = open_rate_ - capacity;
    double falls_by = 0;
    for (const auto& [group, source] : sources_) {
      excess += source.arrivals(0);
      falls_by += source.eagerness * source.share;
    }
    const double fluid =
        excess > 0 ? std::min(excess / std::max(falls_by, 1e-300), 1.0 * model_.queue.capacity.value_or(UINT32_MAX))
                   : 0;
    const double floor = std::min(wait, std::max(0.0, fluid - model_.queue.servers) / capacity);
    return floor + (ratio_ * (wait - floor));
  }

  const Network& network_;
  const StationModel& model_;
  const Center& center_;
  PhaseQueue chain_;
  std::map<size_t, Source> sources_;
  double rate_ = 0;
  double open_rate_ = 0;
  double open_work_ = 0;
  double scv_ = 1;
  Burstiness bursts_;
  double ratio_ = 1;
};

}  // namespace

Congestion congestion_of(const Network& network, const Streams& streams, const StationModel& model) {
  return Builder(network, streams, model).solve();
}

LogPmf wait_distribution(const Met& met, double mean) {
  if (!(mean > 0)) return LogPmf::at(0);
  const double chance = std::clamp(met.chance_of_waiting, 1e-9, 1.0);
  const double each = mean / chance;
  return LogPmf::at(0, 1 - chance) + (LogPmf::fitted(each, met.wait_scv, met.wait_third * std::pow(each, 3)) * chance);
}

}  // namespace headway::solvers
