#include <algorithm>
#include <cmath>

#include "runtime/shared/unix_load.hpp"
#include "runtime/solvers/network/device_model.hpp"
#include "runtime/solvers/unix_io/unix_io.hpp"

namespace headway::solvers::unix_io {
namespace {

using graph::Part;
using unix_load::Demand;
using unix_load::Load;

constexpr std::array parts{Part::Cpu, Part::Search, Part::Backplane, Part::Adapter, Part::Path, Part::Disk};

const Demand& demand_at(const Load& load, Part part) {
  constexpr std::array members{&Load::cpu, &Load::search, &Load::backplane, &Load::adapter, &Load::path, &Load::disk};
  return load.*members[static_cast<size_t>(part) - static_cast<size_t>(Part::Cpu)];
}

class UnixIoModel final : public DeviceModel {
 public:
  UnixIoModel(Network& network, const Center& center, const graph::UnixIo& io) : io_(io) {
    for (const FlowId id : center.flows) {
      PerCall& calls = flows_.emplace_back();
      const Conditioned task = given(network, id, Given::Task);
      for (const auto& [value, chance] : network.random.pmf(task)->atoms) {
        graph::ExprBuilder& build = network.random.build();
        const ExprId chosen = build.binary(Op::Equal, task.value, build.constant(value));
        const auto demand = [&](Given what) {
          if (!visit_of(network, id).given.contains(what)) return Demand();
          Conditioned time = given(network, id, what);
          time.weights.push_back(chosen);
          const Moments moments = network.random.moments(time);
          inputs_exact_ = inputs_exact_ && moments.exact;
          return Demand{1, moments.mean, moments.second};
        };
        const auto kind = static_cast<graph::Task>(value);
        const Demand data = unix_load::moves_data(kind) ? demand(Given::Size) : Demand();
        const Load hit{data, demand(Given::CpuOnHit), demand(Given::SearchOnHit), {}, {}, {}, {}};
        const Load miss{data,
                        demand(Given::CpuOnMiss),
                        demand(Given::SearchOnMiss),
                        demand(Given::Backplane),
                        demand(Given::Adapter),
                        demand(Given::Path),
                        demand(Given::Disk)};
        calls.if_reads_hit.add(kind == graph::Task::Read || unix_load::always_hits(kind) ? hit : miss, chance);
        calls.if_reads_miss.add(unix_load::always_hits(kind) ? hit : miss, chance);
      }
    }
  }

  Technique technique() const override { return {160, "the Unix I/O module"}; }

  // Of what the processors' other work leaves.
  double load(const Rates& rates) override {
    const Load all = total(rates);
    double most = all.cpu.work / (io_.cpus * (1 - io_.cpu_load));
    for (const Part part : std::span(parts).subspan(1)) most = std::max(most, unix_load::utilization(io_, all, part));
    return most;
  }

  OpenSolution solve(const Arrivals& arrivals) override {
    const Load all = total(arrivals.rates);
    const unix_load::Waits waits = best_waits(all);
    OpenSolution solution;
    for (const PerCall& calls : flows_) {
      const Load own = calls.at(hit_ratio_at(all));
      DeviceTimes& each = solution.times.emplace_back();
      for (const Part part : parts) {
        each.in_service += demand_at(own, part).work;
        each.wait += waiting(own, waits, part);
      }
    }
    return solution;
  }

  // More calls mean fewer hits and so fewer calls. The step shrinks each time that it overshoots.
  bool follow(const Rates& rates) override {
    if (io_.hit_ratio) return false;
    const double wanted = unix_load::hit_ratio(io_, total(rates));
    const double change = wanted - held_hit_ratio_.value_or(1);
    if (change * last_change_ < 0) step_ /= 2;
    last_change_ = change;
    held_hit_ratio_ = held_hit_ratio_.value_or(1) + (step_ * change);
    return std::abs(change) > 1e-4 * (1 - wanted);
  }

  std::vector<DeviceTimes> usage(const Situation& situation) override {
    const double hit_ratio = hit_ratio_at(total(situation.arrivals.rates));
    std::vector<DeviceTimes> result(flows_.size());
    for (size_t i = 0; i < flows_.size(); ++i) {
      for (const Part part : parts) result[i].in_service += demand_at(flows_[i].at(hit_ratio), part).work;
    }
    return result;
  }

  void report(const Situation& situation, DeviceFigures& figures) override {
    const Load all = total(situation.arrivals.rates);
    const unix_load::Waits waits = best_waits(total(situation.found_rates()));
    const bool exact = situation.rates_exact && inputs_exact_ && io_.hit_ratio;
    figures.put({}, Quantity::HitRatio, Statistic::Value, hit_ratio_at(all), io_.hit_ratio.has_value());
    // Among users the parts' waits are scaled to add up to what the network has found.
    double waiting_in_all = 0;
    double in_service = 0;
    for (const Part part : parts) {
      waiting_in_all += waiting(all, waits, part);
      in_service += demand_at(all, part).work;
    }
    if (!situation.users && sum_of(situation.arrivals.rates) > 0) {
      double published = in_service;
      for (const Part part : parts) published += waiting(all, unix_load::waits(io_, all), part);
      figures.put({}, Quantity::Response, Statistic::ClosedForm, published / sum_of(situation.arrivals.rates));
    }
    const double scale =
        situation.users && waiting_in_all > 0 ? std::max(0.0, situation.population - in_service) / waiting_in_all : 1;
    for (const Part part : parts) {
      const Demand& demand = demand_at(all, part);
      figures.put_part(part, demand.calls, demand.mean(), scale * waiting(all, waits, part) / demand.calls, exact,
                       false);
      if (part != Part::Backplane)
        figures.put(part, Quantity::Utilization, Statistic::Value,
                    std::min(1.0, unix_load::utilization(io_, all, part)), exact);
    }
  }

 private:
  /// What one call of a flow brings.
  struct PerCall {
    Load if_reads_hit;
    Load if_reads_miss;

    Load at(double hit_ratio) const {
      Load load;
      load.add(if_reads_hit, hit_ratio);
      load.add(if_reads_miss, 1 - hit_ratio);
      return load;
    }
  };

  /// The paper has a call wait twice at its adapter and its path. An explicit call waits once. As far as the times are
  /// fixed, the two in a row make it wait only as long as the slower would.
  unix_load::Waits best_waits(const Load& load) const {
    unix_load::Waits waits = unix_load::waits(io_, load);
    if (io_.hybrid) return waits;
    const auto once = [](const Demand& demand) {
      return demand.work > 0 ? demand.squares * demand.calls / (2 * demand.work * demand.work) : 0;
    };
    const double varies = load.adapter.work > 0 ? std::clamp((2 * once(load.adapter)) - 1, 0.0, 1.0) : 1;
    for (unix_load::AdapterWaits* each : {&waits.cold, &waits.hot}) {
      each->adapter *= once(load.adapter);
      each->path *= once(load.path);
      each->path = std::lerp(std::max(0.0, each->path - each->adapter), each->path, varies);
    }
    return waits;
  }

  double hit_ratio_at(const Load& load) const {
    return held_hit_ratio_ ? *held_hit_ratio_ : unix_load::hit_ratio(io_, load);
  }

  Load total(const Rates& rates) const {
    PerCall all;
    for (size_t i = 0; i < flows_.size(); ++i) {
      all.if_reads_hit.add(flows_[i].if_reads_hit, rates[i]);
      all.if_reads_miss.add(flows_[i].if_reads_miss, rates[i]);
    }
    return all.at(hit_ratio_at(all.if_reads_hit));
  }

  /// Summed over the calls of the load.
  double waiting(const Load& load, const unix_load::Waits& waits, Part part) const {
    const Demand& demand = demand_at(load, part);
    const auto over_adapters = [&](double unix_load::AdapterWaits::* wait) {
      return demand.calls * std::lerp(waits.cold.*wait, waits.hot.*wait, io_.hot_share);
    };
    switch (part) {
      case Part::Cpu: return demand.work * waits.cpu_stretch;
      case Part::Search: return demand.calls * waits.search;
      case Part::Adapter: return over_adapters(&unix_load::AdapterWaits::adapter);
      case Part::Path: return over_adapters(&unix_load::AdapterWaits::path);
      case Part::Disk: return over_adapters(&unix_load::AdapterWaits::disk);
      default: return 0;
    }
  }

  const graph::UnixIo& io_;
  std::vector<PerCall> flows_;
  bool inputs_exact_ = true;
  /// Among users, while the network is solved for it.
  std::optional<double> held_hit_ratio_;
  double step_ = 1;
  double last_change_ = 0;
};

}  // namespace

KindSolver solver_for(const graph::UnixIo& io) {
  return {.has_own_utilization = false, .model = model_maker<UnixIoModel>(std::cref(io))};
}

}  // namespace headway::solvers::unix_io
