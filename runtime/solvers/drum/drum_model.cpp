#include <algorithm>
#include <cmath>
#include <map>

#include "runtime/data/trace_reader.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/solvers/drum/drum.hpp"
#include "runtime/solvers/formulas/general_service.hpp"
#include "runtime/solvers/network/device_model.hpp"

namespace headway::solvers::drum {
namespace {

class DrumModel final : public DeviceModel {
 public:
  DrumModel(RandomVariables& random, const graph::Drum& drum)
      : random_(random),
        drum_(drum),
        sectors_(static_cast<double>(drum.shares.size())),
        pass_(drum.rotation / sectors_),
        time_each_(drum.queue_per_sector ? std::ranges::max(drum.shares) * drum.rotation : time_per_request(drum)) {
    for (const double share : drum.shares) counts_[share] += 1;
  }

  Technique technique() const override { return {110, "drum"}; }
  double load(const Rates& rates) override { return sum_of(rates) * time_each_; }

  OpenSolution solve(const Arrivals& arrivals) override {
    const double rate = sum_of(arrivals.rates);
    DeviceTimes times{drum_.rotation / 2, pass_, pass_, time_each_};
    bool exact = arrivals.poisson;
    if (rate > 0 && !drum_.queue_per_sector) {
      const SingleQueue queue = solve_single_queue(drum_, rate);
      // A service is uniform over a rotation, so its scv is about a third.
      times.wait =
          std::lerp(times.wait, queue.wait, (arrivals.scv + (1.0 / 3)) / (4.0 / 3) * shape_of_bursts(arrivals));
      times.load = queue.busy / rate;
      exact = exact && counts_.size() == 1;
    } else if (rate > 0) {
      const Queues queues = sector_queues(arrivals, false);
      times.wait = (queues.mean * sectors_ / rate) - pass_;
      exact = queues.exact;
      if (arrivals.poisson) times.response = poisson_response(rate);
    }
    return {std::vector(arrivals.rates.size(), times), exact};
  }

  void report(const Situation& situation, DeviceFigures& figures) override {
    const Arrivals& arrivals = situation.arrivals;
    const double rate = sum_of(arrivals.rates);
    figures.put({}, Quantity::SectorQueue, Statistic::Mean, situation.population / sectors_, situation.exact);
    if (!drum_.queue_per_sector || rate == 0 || load(arrivals.rates) > 1 - 1e-9) return;
    for (const auto& [statistic, formula] : {std::pair(Statistic::Poisson, &Sector::poisson_queue),
                                             {Statistic::Diffusion, &Sector::diffusion_queue},
                                             {Statistic::Empirical, &Sector::empirical_queue}}) {
      double mean = 0;
      for (const auto& [share, count] : counts_)
        mean += count / sectors_ * (sector_of(drum_, share, rate, arrivals.scv).*formula)();
      figures.put({}, Quantity::SectorQueue, statistic, mean,
                  statistic == Statistic::Poisson && arrivals.poisson && situation.rates_exact);
    }
    if (situation.users) return;
    const Queues queues = sector_queues(arrivals, true);
    if (queues.chances.empty()) return;
    const bool exact = queues.exact && situation.rates_exact;
    figures.put({}, Quantity::SectorEmpty, Statistic::Value, queues.chances.front(), exact);
    figures.put({}, Quantity::SectorIdle, Statistic::Mean, queues.chances.front() / queues.idle_rate, exact);
    results::Curve& curve = figures.curves[{{}, Quantity::SectorQueue}] = {.exact = exact};
    for (const double chance : queues.chances) curve.points.emplace_back(curve.points.size(), chance);
  }

 private:
  /// Averaged over the sectors.
  struct Queues : SectorQueue {
    bool exact;
  };

  /// For an exponential server, the wait under these gaps over what two moments would make of it.
  double shape_of_bursts(const Arrivals& arrivals) {
    if (!arrivals.gaps || arrivals.scv <= 1) return 1;
    const double used = load(arrivals.rates);
    const double ratio = gim1_ratio(*random_.pmf({*arrivals.gaps}), time_each_);
    return ratio / (1 - ratio) / (used / (1 - used) * (arrivals.scv + 1) / 2);
  }

  Queues sector_queues(const Arrivals& arrivals, bool with_distribution) {
    constexpr size_t most_chains = 64;
    const double rate = sum_of(arrivals.rates);
    std::optional<PhaseType> gaps = arrivals.gaps ? as_phase_type(random_, *arrivals.gaps) : std::nullopt;
    Queues all{{0, {}, 0}, arrivals.poisson || gaps};
    if (arrivals.poisson || (!gaps && arrivals.scv == 1)) gaps = PhaseType{{{1, {{rate, 0}}}}};
    if (!gaps) gaps = fit_phase_type(1 / rate, std::min(arrivals.scv, 1e4));
    const bool by_chain = counts_.size() <= most_chains && (with_distribution || gaps->size() > 1);
    bool complete = by_chain;
    for (const auto& [share, count] : counts_) {
      const double weight = count / sectors_;
      const auto queue =
          share == 0 ? SectorQueue{0, {1}, 0} : (by_chain ? solve_sector(drum_, share, *gaps) : std::nullopt);
      if (!queue) {
        // A request waits as in a GI/D/1 queue served once a rotation, and then for its sector (the paper's theorem).
        const Sector sector = sector_of(drum_, share, rate, arrivals.scv);
        all.mean += weight * sector.load * (0.5 + (1 / sectors_) + two_moment_wait(1, {sector.load, 1, sector.scv, 0}));
        all.exact = all.exact && gaps->size() == 1;
        complete = false;
        continue;
      }
      all.mean += weight * queue->mean;
      all.idle_rate += weight * queue->idle_rate;
      all.chances.resize(std::max(all.chances.size(), queue->chances.size()));
      for (size_t i = 0; i < queue->chances.size(); ++i) all.chances[i] += weight * queue->chances[i];
    }
    if (!complete) all.chances.clear();
    return all;
  }

  TimeDistributionPtr poisson_response(double rate) const {
    constexpr size_t most_distributions = 16;
    if (counts_.size() > most_distributions) return nullptr;
    const auto rotation = [time = drum_.rotation] { return std::make_shared<const Pmf>(Pmf{{{time, 1}}}); };
    std::vector<std::pair<double, TimeDistributionPtr>> waits;
    for (const auto& [share, count] : counts_) {
      const double used = share * rate * drum_.rotation;
      waits.emplace_back(count * share, mg1_wait_distribution(used, rotation, drum_.rotation / (1 - used)));
    }
    return sum(mixture(waits), time_distribution(discretize(
                                   {.family = graph::Family::Uniform, .low = pass_, .high = pass_ + drum_.rotation})));
  }

  RandomVariables& random_;
  const graph::Drum& drum_;
  double sectors_;
  double pass_;
  /// Of the capacity, for each request.
  double time_each_;
  /// How many sectors have each share.
  std::map<double, double> counts_;
};

std::optional<std::string> solve_at_mean_rate(const graph::Drum& drum, const TracedStep& step,
                                              results::Answer& answer) {
  if (!step.on_time) return std::nullopt;
  data::TraceReader reader(step.trace, step.graph.exprs);
  double gaps = -1;
  double squares = 0;
  double last = 0;
  while (const std::optional<data::TraceRecord> record = reader.next()) {
    squares += std::pow(record->time - std::exchange(last, record->time), 2);
    gaps += 1;
  }
  answer.notes = reader.notes();
  if (last == 0) return std::nullopt;
  RandomVariables random({});
  DrumModel model(random, drum);
  Situation situation{{{gaps / last}, Moments{last / gaps, squares / gaps}.scv()}};
  if (model.load(situation.arrivals.rates) >= 1) return std::nullopt;
  const DeviceTimes times = model.solve(situation.arrivals).times.front();
  situation.population = gaps / last * (times.wait + times.in_service);
  DeviceFigures figures;
  model.report(situation, figures);
  figures.put({}, Quantity::Response, Statistic::Mean, times.wait + times.in_service);
  figures.put({}, Quantity::Utilization, Statistic::Value, gaps / last * times.busy);
  figures.put({}, Quantity::Saturation, Statistic::Value, gaps / last * times.load);
  figures.put({}, Quantity::Throughput, Statistic::Value, gaps / last);
  figures.add_to({device_of(step.node)}, 1, answer);
  return "the drum's queues at the trace's mean rate and variance";
}

}  // namespace

KindSolver solver_for(const graph::Drum& drum) {
  return {.places = drum.shares.size(),
          .has_fixed_service = true,
          .has_fixed_load = drum.queue_per_sector,
          .model = [&](Network& network, const Center&) { return std::make_unique<DrumModel>(network.random, drum); },
          .solve_trace = std::bind_front(solve_at_mean_rate, std::cref(drum))};
}

}  // namespace headway::solvers::drum
