#include "runtime/solvers/outlook/rare_events.hpp"

#include <algorithm>
#include <map>

#include "runtime/solvers/outlook/time_scales.hpp"

namespace headway::solvers {
namespace {

using results::RareParts;

/// Any run sees many of what happens once in so many events.
constexpr double common = 1e-4;

/// Its rare values are not much larger than its usual ones.
bool is_tame(const graph::Distribution& distribution) {
  switch (distribution.family) {
    case graph::Family::Gamma: return distribution.shape >= 0.01;
    case graph::Family::Lognormal: return distribution.shape <= 1;
    case graph::Family::Weibull: return distribution.shape >= 0.7;
    case graph::Family::Pareto: return distribution.shape > 8;
    case graph::Family::Zipf: return false;
    case graph::Family::Table: return distribution.table->probabilities.back() >= 1e-2;
    default: return true;
  }
}

/// Values that come at a rate or less often.
struct Event {
  double value;
  double chance;
  double rate;
};

class RareEvents {
 public:
  RareEvents(OfferedLoad& offered, results::Outlook& outlook)
      : offered_(offered), network_(offered.network), outlook_(outlook) {}

  void add() {
    for (const Center& center : network_.centers) {
      if (!center.is_block && !center.flows.empty()) add_center(center);
    }
    for (const StateId id : network_.states.ids()) {
      if (const auto* repeat = std::get_if<graph::Repeat>(&network_.node_of(id).step)) add_repeat(id, *repeat);
    }
    std::erase_if(outlook_.rare_parts, [](const auto& entry) { return entry.second.empty(); });
  }

 private:
  RareParts& response_of(graph::WorkloadId workload) {
    return outlook_.rare_parts[{{.workload = workload}, Quantity::Response, Statistic::Mean}];
  }

  /// The first draw that had the same distribution.
  ExprId first_alike(ExprId draw) {
    const auto& [family, shape, low, high, table] = network_.random.exprs()[draw].distribution;
    return alike_.try_emplace({family, shape, low, high, table.get()}, draw).first->second;
  }

  /// Of a value that is drawn at `rate`, in series that begin at `most_often`.
  std::vector<Event> rare_values(const Conditioned& value, const Moments& moments, double rate, double most_often) {
    constexpr size_t most_distributions = 300;
    RandomVariables& random = network_.random;
    const bool tame = moments.exact && std::ranges::all_of(random.draws(value.value), [&](ExprId draw) {
                        return is_tame(random.exprs()[draw].distribution);
                      });
    // Many devices differ only in the scale of their times, and can share one quadrature.
    const auto scaled = value.weights.empty() ? random.as_scaled_draw(value.value) : std::nullopt;
    const bool shares = !tame && scaled && scaled->scale > 0 && alike_.size() < most_distributions;
    const std::shared_ptr<const Pmf> pmf = shares ? random.pmf({first_alike(scaled->draw)})
                                           : tame || ++pmfs_ > most_distributions
                                               ? std::make_shared<const Pmf>(Pmf{{{moments.mean, 1}}})
                                               : random.pmf(value);
    std::vector<Event> events;
    double beyond = 0;
    for (size_t i = pmf->atoms.size(); i-- > 0;) {
      const auto [drawn, chance] = pmf->atoms[i];
      const double size = shares ? (scaled->scale * drawn) + scaled->shift : drawn;
      beyond += chance;
      const double often = std::min(rate * beyond, most_often);
      if (often > common * outlook_.events) break;
      if (!events.empty() && size > 0.98 * events.back().value && std::ilogb(often) == std::ilogb(events.back().rate)) {
        events.back().chance += chance;
      } else if (std::isfinite(size)) {
        events.push_back({size, chance, often});
      }
    }
    return events;
  }

  void add_repeat(StateId id, const graph::Repeat& repeat) {
    const RouteState& state = network_.states[id];
    const Conditioned count{repeat.count.expr, state.weights};
    const Moments moments = network_.random.moments(count);
    const double rate = network_.traffic[state.workload].rate * state.visits;
    if (!(rate * moments.mean > 0) || !offered_.scope_of(id).awaited) return;
    const StateId loop = state.next.front().to;
    const StateValues& ahead = offered_.time_ahead();
    const double round = (ahead[loop] - ahead[network_.states[loop].next.back().to]) / moments.mean;
    for (const Event& event : rare_values(count, moments, rate, rate))
      response_of(state.workload)
          .add(event.rate, state.visits * event.chance * std::min(event.value * round, offered_.scope_of(id).deadline));
  }

  /// What the rare events at one center add up to, for each copy of it.
  struct Effects {
    /// Seconds of the whole device for each second of service, and the share of its capacity that is spare.
    double per_second = 0;
    double spare = 1;
    double room = 0;
    /// One long visit leaves the others too few servers, and they do not share with it.
    bool blocks = false;
    RareParts work{};
    RareParts wait{};
    RareParts disturbed{};

    /// By Pollaczek and Khinchine's formula. `taken` is the share of the device's capacity.
    void add_stall(double rate, double taken, double length) {
      disturbed.add(rate, taken / spare);
      if (blocks) wait.add(rate, taken * std::min(length / 2, room) / spare);
    }
  };

  Effects prepare(const Center& center, const Total& total) {
    if (!center.queue || total.work == 0) return {};
    const double load = load_of(network_, center);
    const bool is_closed = std::isfinite(most_present(network_, center));
    Effects effects{load / total.work, std::max(1 - load, is_closed || load >= 1 ? 0.1 : 0), room_at(offered_, center)};
    if (is_closed) effects.room = std::min(effects.room, most_present(network_, center) * load / total.rate);
    effects.blocks = center.model || center.queue->discipline != graph::Discipline::ProcessorSharing;
    return effects;
  }

  void add_center(const Center& center) {
    const Total total = total_of(network_, center);
    if (total.rate == 0) return;
    Effects effects = prepare(center, total);
    const bool can_stall = center.queue && center.queue->servers * effects.spare < 1.5;
    const bool slows_others = center.queue && !effects.blocks;
    std::map<graph::WorkloadId, double> visits;
    for (const Flow& flow : network_.flows_at(center)) {
      const Scope& scope = offered_.scope_of(flow.state);
      const double rate = network_.traffic[flow.workload].rate;
      if (flow.rate == 0) continue;
      const double each = scope.awaited ? flow.rate * center.copies / rate : 0;
      visits[flow.workload] += each;
      RareParts& response = response_of(flow.workload);
      // The time of a visit to a storage device is no expression.
      const Conditioned time = center.model ? Conditioned{network_.random.build().constant(0)} : flow.service.time;
      Moments moments = flow.service.moments;
      moments.exact = moments.exact || center.model;
      for (const Event& event :
           rare_values(time, moments, flow.rate * center.copies, rate * offered_.occasions(flow.state))) {
        const double length = std::min(event.value, scope.cancelled_after);
        const double work = flow.rate * event.chance * length;
        effects.work.add(event.rate, work);
        if (can_stall) effects.add_stall(event.rate, work * effects.per_second, length * effects.per_second);
        response.add(event.rate,
                     each * event.chance * std::min(length, scope.deadline) / (slows_others ? effects.spare : 1));
      }
    }
    if (center.queue && center.queue->outages) add_outages(center, effects);
    double most_visits = 0;
    for (const auto& [workload, count] : visits) {
      response_of(workload).add(effects.wait, count);
      most_visits = std::max(most_visits, count);
    }
    outlook_.disturbed.add(effects.disturbed, std::min<double>(most_visits, center.copies));
    if (center.device) add_device(center, total, effects);
  }

  void add_outages(const Center& center, Effects& effects) {
    const auto [up, down] = *center.queue->outages;
    const Moments length = network_.random.moments(down.expr);
    const double rate = 1 / (network_.random.moments(up.expr).mean + length.mean);
    effects.blocks = true;
    for (const Event& event : rare_values({down.expr}, length, rate * center.copies, HUGE_VAL))
      effects.add_stall(event.rate, rate * event.chance * event.value, event.value);
  }

  void add_device(const Center& center, const Total& total, const Effects& effects) {
    if (effects.work.empty() && effects.wait.empty()) return;
    const double weight = center.member ? 1.0 / network_.graph.devices[*center.device].members : 1;
    const auto parts = [&](Quantity quantity, Statistic statistic) -> RareParts& {
      return outlook_.rare_parts[results::MetricKey{{center.device}, quantity, statistic}];
    };
    parts(Quantity::Utilization, Statistic::Value).add(effects.work, weight * effects.per_second);
    parts(Quantity::Wait, Statistic::Mean).add(effects.wait, weight);
    parts(Quantity::Response, Statistic::Mean).add(effects.wait, weight);
    parts(Quantity::Response, Statistic::Mean).add(effects.work, weight / total.rate);
  }

  OfferedLoad& offered_;
  Network& network_;
  results::Outlook& outlook_;
  size_t pmfs_ = 0;
  std::map<std::tuple<graph::Family, double, double, double, const graph::Table*>, ExprId> alike_;
};

}  // namespace

void add_rare_events(OfferedLoad& offered, results::Outlook& outlook) { RareEvents(offered, outlook).add(); }

}  // namespace headway::solvers
