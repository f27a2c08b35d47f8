#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/array/array.hpp"
#include "runtime/solvers/disk/disk.hpp"
#include "runtime/solvers/formulas/general_service.hpp"
#include "runtime/solvers/network/device_model.hpp"

namespace headway::solvers::disk {
namespace {

constexpr Technique disk_mechanics{140, "disk mechanics"};

Service service_of(const graph::Disk& disk, Network& network, const graph::Visit& visit,
                   const std::vector<ExprId>& weights) {
  // If this is the only visit to the disk, each seek is between two of its offsets.
  const std::shared_ptr<const Pmf> offsets = disk.capacity ? followed_offsets(network, visit, weights) : nullptr;
  graph::ExprBuilder& build = network.random.build();
  const ExprId size = visit.given.at(Given::Size).expr;
  const ExprId op = visit.given.at(Given::Op).expr;
  ExprId time = service_time(build, disk, visit.service.expr, size, op, offsets.get());
  if (const double hits = offsets ? buffer_hit_chance(disk, *offsets) : 0; hits > 0) {
    const ExprId from_buffer = build.add(visit.service.expr, build.multiply(size, build.constant(1 / disk.bus)));
    const ExprId is_held = build.draw(graph::tabulated({0, 1}, {1 - hits, hits}), {});
    time = build.pick(build.binary(Op::Less, op, is_held), {time, from_buffer});
  }
  Service service{{time, weights}, network.random.moments({time, weights})};
  // One seek ends where the next begins, so services are not quite independent.
  service.moments.exact = false;
  network.techniques.insert(disk_mechanics);
  return service;
}

/// A queue that grows faster as it grows longer.
class ScheduledDisk final : public DeviceModel {
 public:
  ScheduledDisk(Network& network, const Center& center, const graph::Disk& disk) : disk_(disk) {
    if (disk.capacity)
      disk_ = narrowed(disk, followed_offsets(network, visit_of(network, center.flows.front()), {}).get());
    for (const FlowId id : center.flows) services_.push_back(network.random.moments(network.flows[id].service.time));
  }

  Technique technique() const override { return disk_mechanics; }
  double load(const Rates& rates) override {
    return sum_of(rates) > 0 ? sum_of(rates) * average(services_, rates).mean / saturated_speed(open_queue(rates)) : 0;
  }

  OpenSolution solve(const Arrivals& arrivals) override {
    const double rate = sum_of(arrivals.rates);
    const Moments service = average(services_, arrivals.rates);
    const VariableSpeed times = rate > 0 ? with_variable_speed(open_queue(arrivals.rates), rate * service.mean,
                                                               std::max(0.01, (arrivals.scv + service.scv()) / 2))
                                         : VariableSpeed{0, 1, 0};
    return {in_proportion(arrivals.rates, times.wait * service.mean, times.in_service)};
  }

  // When a request ends, the disk chooses its next before that user can send another.
  std::vector<double> throughputs(const Rates& mix, size_t most) override {
    const double mean = average(services_, mix).mean;
    std::vector<double> speeds = scheduling_speeds(disk_, mean, 1);
    speeds.resize(std::min(speeds.size(), most));
    return times(std::move(speeds), 1 / mean);
  }

  std::vector<DeviceTimes> usage(const Situation& situation) override {
    const Rates& rates = situation.arrivals.rates;
    const double work = sum_of(rates) * average(services_, rates).mean;
    const std::vector<double> speeds = scheduling_speeds(disk_, average(services_, rates).mean, 1);
    // At the speed for the number that is present while it is busy.
    const double present = situation.population / std::min(1.0, work);
    const double speed =
        speeds[static_cast<size_t>(std::clamp(std::round(present), 1.0, static_cast<double>(speeds.size()))) - 1];
    return in_proportion(rates, 0, std::min(1 / speed, 1 / work));
  }

  void report(const Situation& /*situation*/, DeviceFigures& /*figures*/) override {}

 private:
  // Half of those who arrive during a service are present on average, but were not there to be chosen.
  const graph::Queue& open_queue(const Rates& rates) {
    const double mean = average(services_, rates).mean;
    if (std::abs(mean - queue_for_) > 1e-12 * mean) queue_.speedup = scheduling_speeds(disk_, queue_for_ = mean, 0.5);
    return queue_;
  }

  std::vector<DeviceTimes> in_proportion(const Rates& rates, double wait, double factor) {
    const double top = sum_of(rates) > 0 ? saturated_speed(open_queue(rates)) : 1;
    std::vector<DeviceTimes> result;
    for (const Moments& service : services_)
      result.push_back({wait, service.mean * factor, service.mean * factor, service.mean / top});
    return result;
  }

  graph::Disk disk_;
  std::vector<Moments> services_;
  graph::Queue queue_;
  double queue_for_ = 0;
};

}  // namespace

KindSolver solver_for(const graph::Disk& disk) {
  KindSolver solver{.queue = graph::Queue(),
                    .load_is_estimated = disk.scheduling != graph::Scheduling::Fcfs || disk.write_back};
  solver.follows_offsets = disk.capacity.has_value();
  solver.drive = std::bind_front(make_drive, std::cref(disk));
  if (disk.write_back) {
    solver.model = array::lone_drive_model(solver, disk_mechanics);
    return solver;
  }
  solver.service = std::bind_front(service_of, std::cref(disk));
  if (solver.load_is_estimated) solver.model = model_maker<ScheduledDisk>(std::cref(disk));
  return solver;
}

}  // namespace headway::solvers::disk
