// An array in a network, or a drive by itself.
//
// While an array is rebuilt it goes from degraded to whole, with the rebuild's own reads on top. It is solved as both,
// and the answer is their average.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/array/request_kinds.hpp"

namespace headway::solvers::array {
namespace {

/// Looks for the long-run load that users who meet it keep up. The higher it is taken to be, the less they bring.
class LoadSearch {
 public:
  /// Gives the load to try next, or nothing if the last was right.
  std::optional<double> next(double brought) {
    constexpr double highest = 1 - 1e-7;
    constexpr int direct_steps = 4;
    if (tried_ && (std::abs(brought - *tried_) < 1e-3 * *tried_ || 1 - low_ < 1.002 * (1 - high_))) {
      std::tie(low_, high_, steps_) = std::tuple(0.0, 1.0, 0);
      return std::nullopt;
    }
    if (tried_) (brought > *tried_ ? low_ : high_) = *tried_;
    high_ = std::min(high_, highest);
    if (!tried_) return tried_ = std::min(brought, 0.99);
    const bool is_direct = ++steps_ <= direct_steps && brought > low_ && brought < high_;
    return tried_ = is_direct ? brought : 1 - std::sqrt((1 - low_) * (1 - high_));
  }

 private:
  std::optional<double> tried_;
  double low_ = 0;
  double high_ = 1;
  int steps_ = 0;
};

/// Each member has its share of every row.
std::unique_ptr<Drive> drive_of(Network& network, const Center& center, const graph::Array& array,
                                const KindSolver& member) {
  if (!member.drive) return nullptr;
  const std::shared_ptr<const Pmf> offsets =
      member.follows_offsets && !array.rebuild ? followed_offsets(network, visit_of(network, center.flows.front()), {})
                                               : nullptr;
  if (!offsets) return member.drive(network.random, nullptr);
  const Pmf own = scaled(*offsets, 1.0 / array.geometry.width());
  return member.drive(network.random, &own);
}

class ArrayModel final : public DeviceModel {
 public:
  /// A drive by itself has a technique of its own.
  ArrayModel(Network& network, const Center& center, const graph::Array& array, const KindSolver& member,
             std::optional<Technique> lone)
      : name_(network.name_of(center)),
        array_(array),
        member_(member),
        lone_(lone),
        flows_(center.flows.size()),
        drive_(drive_of(network, center, array, member)),
        requests_(network, center, array.geometry, drive_.get()) {
    if (member.queue->discipline != graph::Discipline::Fcfs)
      throw Unsupported(fmt::format("the members of {} do not serve in order of arrival", name_));
    std::vector<RequestKind> kinds = requests_.kinds;
    if (array.rebuild) {
      require_plain_rebuild(network, center);
      kinds.push_back(requests_.rebuild_unit());
    }
    stages_.emplace_back(array, *member.queue, kinds, drive_.get());
    if (array.rebuild) {
      graph::Array whole = array;
      whole.geometry = array.geometry.repaired();
      stages_.emplace_back(whole, *member.queue, kinds, drive_.get());
    }
    if (requests_.has_infinite_variance())
      throw Unsupported(fmt::format("{} a service time of infinite variance",
                                    lone ? name_ + " has" : "the members of " + name_ + " have"));
    for (size_t stage = 0; drive_ && stage < stages_.size(); ++stage) {
      stages_[stage].set_speedup(
          drive_->speeds(stages_[stage].accesses(rates_in(stage, Rates(flows_, 1e-9))), center.has_users ? 1 : 0.5));
    }
  }

  Technique technique() const override { return lone_.value_or(technique::fork_join); }
  double load(const Rates& rates) override { return loads(rates).total; }
  double prompt_load(const Rates& rates) override { return loads(rates).prompt; }

  OpenSolution solve(const Arrivals& arrivals) override {
    const double servers = (array_.geometry.disks - array_.geometry.failed) * member_.servers;
    const double requests = sum_of(arrivals.rates);
    OpenSolution solution{std::vector<DeviceTimes>(flows_),
                          arrivals.poisson && is_exact() && stages_.front().never_forks()};
    std::vector<std::vector<std::pair<double, TimeDistributionPtr>>> distributions(flows_);
    for (size_t stage = 0; stage < stages_.size(); ++stage) {
      const std::vector<double> rates = rates_in(stage, arrivals.rates);
      const std::vector<RequestTimes> each = stages_[stage].times(rates, arrivals.scv);
      const double rebuilding = array_.rebuild && requests > 0 ? rebuild_work(rates.back(), each.back()) / requests : 0;
      const double disks = array_.rebuild ? array_.geometry.disks * member_.servers : servers;
      for (size_t kind = 0; kind < requests_.sources.size(); ++kind) {
        const size_t flow = requests_.sources[kind].first;
        const double chance = requests_.sources[kind].second / static_cast<double>(stages_.size());
        solution.times[flow].wait += chance * (each[kind].response - each[kind].service);
        solution.times[flow].in_service += chance * each[kind].service;
        solution.times[flow].busy += chance * (each[kind].work + rebuilding) / disks;
        distributions[flow].emplace_back(chance, each[kind].distribution);
      }
    }
    for (size_t flow = 0; flow < flows_; ++flow) {
      solution.times[flow].response = mixture(distributions[flow]);
      if (lone_ && requests > 0) solution.times[flow].load = load(arrivals.rates) / requests;
    }
    return solution;
  }

  std::vector<double> throughputs(const Rates& mix, size_t most) override {
    if (!works_apart()) return DeviceModel::throughputs(mix, most);
    const std::optional<uint32_t> depth = lone_ ? drive_->queue_depth() : std::nullopt;
    std::vector<double> speeds = DeviceModel::throughputs(mix, std::min<size_t>(most, depth.value_or(UINT32_MAX)));
    speeds.front() = std::min(speeds.front(), sum_of(mix) / prompt_load(mix));
    return speeds;
  }

  bool follow(const Rates& rates) override {
    const DriveLoad brought = loads(rates);
    if (!leaves_work(rates)) return false;
    const std::optional<double> next = search_.next(brought.total);
    if (next) stages_.front().assume_long_run(rates_in(0, times(rates, *next / brought.total)));
    return next.has_value();
  }

  void report(const Situation& situation, DeviceFigures& figures) override {
    if (sum_of(situation.arrivals.rates) == 0) return;
    if (works_apart()) require_within_limits(situation);
    if (array_.rebuild) figures.put({}, Quantity::RebuildTime, Statistic::Value, array_.rebuild->planned_time());
    const std::vector<double> rates = rates_in(0, situation.arrivals.rates);
    if (works_apart() && !array_.rebuild) drive_->report(stages_.front().accesses(rates), figures);
    if (!lone_ && !array_.rebuild) report_members(situation, rates, figures);
  }

 private:
  bool works_apart() const { return drive_ && drive_->works_apart(); }
  bool is_exact() const { return requests_.exact && !array_.rebuild && stages_.front().members_are_exact(); }

  bool leaves_work(const Rates& rates) const {
    return works_apart() && std::ranges::any_of(stages_.front().accesses(rates_in(0, rates)),
                                                [](const Access& access) { return access.writes && access.rate > 0; });
  }

  DriveLoad loads(const Rates& rates) const {
    DriveLoad most;
    for (size_t stage = 0; stage < stages_.size(); ++stage) {
      const DriveLoad load = stages_[stage].load(rates_in(stage, rates));
      most = {std::max(most.prompt, load.prompt), std::max(most.total, load.total)};
    }
    return most;
  }

  // The rebuild.

  double unit_rate() const { return array_.rebuild->rate / graph::Rebuild::unit; }
  std::optional<double> streaming_time() const {
    return drive_ ? drive_->streaming_time(graph::Rebuild::unit) : std::nullopt;
  }

  /// Of each kind. A disk that reads ahead must seek for a unit only if something else has come since the last.
  std::vector<double> rates_in(size_t stage, const Rates& flows) const {
    std::vector<double> rates = requests_.spread(flows);
    if (!array_.rebuild) return rates;
    rates.push_back(0);
    double others = 0;
    for (const Access& access : stages_[stage].accesses(rates)) others += access.rate;
    const double width = array_.geometry.width();
    rates.back() = unit_rate() * (streaming_time() ? -std::expm1(-others / unit_rate()) : 1) *
                   (stage == 0 ? 1 : (width + array_.geometry.failed) / width);
    return rates;
  }

  /// Seconds per second, at all the disks that are read or written.
  double rebuild_work(double rate, const RequestTimes& unit) const {
    if (unit.response * unit_rate() > graph::Rebuild::units_at_once / 2.0)
      throw Unsupported(fmt::format("the rebuild of {} may not keep its rate", name_));
    const double width = array_.geometry.width();
    const double seeking = std::min(rate, unit_rate());
    return (width + array_.geometry.failed) *
           ((seeking * unit.work / width) + ((unit_rate() - seeking) * streaming_time().value_or(0)));
  }

  void require_plain_rebuild(const Network& network, const Center& center) const {
    if (center.has_users) throw Unsupported(fmt::format("users wait for {} while it is rebuilt", name_));
    if (array_.geometry.level == graph::RaidLevel::Raid10)
      throw Unsupported(fmt::format("the rebuild of {} falls on a few mirrors", name_));
    if (graph::longest_rebuild(network.graph) > array_.rebuild->planned_time())
      throw Unsupported(fmt::format("the rebuild of {} ends before another", name_));
  }

  // Reporting.

  void require_within_limits(const Situation& situation) {
    if (load(situation.arrivals.rates) > 1.02)
      throw Unsupported(fmt::format("the writes that fill the buffer of {} do not settle", name_));
    const double present = situation.population / (array_.geometry.disks - array_.geometry.failed);
    const double usual = std::min(present + (2 * std::sqrt(present)), situation.users.value_or(HUGE_VAL));
    if (!(lone_ && situation.users) && usual > drive_->queue_depth().value_or(UINT32_MAX))
      throw Unsupported(fmt::format("requests often wait for the queue_depth of {}", name_));
  }

  void report_members(const Situation& situation, const std::vector<double>& rates, DeviceFigures& figures) const {
    const Model& model = stages_.front();
    const std::vector<double> found = rates_in(0, situation.found_rates());
    const double load = model.load(rates).total;
    const MemberTimes actual = model.members(times(rates, std::min(1.0, 0.9999 / load)), situation.arrivals.scv);
    const MemberTimes seen = situation.users && sum_of(found) > 0 ? model.members(found, 1) : actual;
    const bool exact = situation.rates_exact && is_exact();
    const double wait = situation.users && sum_of(found) == 0 ? 0 : seen.wait;
    figures.put_part(graph::Part::Member, actual.throughput, seen.service, wait, exact,
                     exact && situation.arrivals.poisson);
    if (member_.has_own_utilization)
      figures.put(graph::Part::Member, Quantity::Utilization, Statistic::Value, actual.utilization, exact);
    if (array_.geometry.failed > 0 && array_.geometry.parities > 0)
      figures.put(graph::Part::Member, Quantity::Saturation, Statistic::Value, std::min(1.0, load));
    // The paper's formulas are for members that are one queue each.
    if (works_apart()) return;
    if (sum_of(found) > 0) figures.put(graph::Part::Member, Quantity::Response, Statistic::Sd, seen.sd);
    if (load > 0.999) return;
    const Published published = model.published(rates);
    figures.put({}, Quantity::Response, Statistic::ClosedForm, published.closed_form);
    figures.put({}, Quantity::Response, Statistic::UpperBound, published.upper_bound);
    figures.put({}, Quantity::Response, Statistic::Independent, published.independent);
  }

  std::string name_;
  graph::Array array_;
  KindSolver member_;
  std::optional<Technique> lone_;
  size_t flows_;
  std::unique_ptr<Drive> drive_;
  RequestKinds requests_;
  /// As it is at first; and if it is rebuilt, at last.
  std::vector<Model> stages_;
  LoadSearch search_;
};

}  // namespace

KindSolver solver_for(const graph::Array& array, const KindSolver& member) {
  invariant(member.queue.has_value(), "the members of an array have a line");
  return {.places = member.places,
          .load_is_estimated = member.load_is_estimated || array.rebuild,
          .has_own_utilization = member.has_own_utilization,
          .model = model_maker<ArrayModel>(std::cref(array), member, std::nullopt)};
}

ModelMaker lone_drive_model(const KindSolver& drive, Technique technique) {
  return model_maker<ArrayModel>(graph::Array{{.stripe = 1}, graph::Queue()}, drive, technique);
}

}  // namespace headway::solvers::array
