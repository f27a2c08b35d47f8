#include <cmath>

#include "runtime/graph/queries.hpp"
#include "runtime/solvers/disk/disk.hpp"
#include "runtime/solvers/network/models.hpp"
#include "runtime/solvers/formulas/general_service.hpp"

namespace headway::solvers {
namespace {

/// A queue that grows faster as it grows longer.
class ScheduledDisk final : public DeviceModel {
 public:
  ScheduledDisk(Network& network, const Center& center, const graph::Disk& disk) : disk_(disk) {
    for (const FlowId id : center.flows) services_.push_back(network.calculus.moments(network.flows[id].service.time));
  }

  Method method() const override { return Method::Disk; }
  double load(const Rates& rates) override {
    return sum_of(rates) > 0 ? sum_of(rates) * average(rates).mean / saturated_speed(open_queue(rates)) : 0;
  }

  OpenSolution solve(const Arrivals& arrivals) override {
    const double rate = sum_of(arrivals.rates);
    const Moments service = average(arrivals.rates);
    const VariableSpeed times = rate > 0 ? with_variable_speed(open_queue(arrivals.rates), rate * service.mean,
                                                               std::max(0.01, (arrivals.scv + service.scv()) / 2))
                                         : VariableSpeed{0, 1, 0};
    return {in_proportion(arrivals.rates, times.wait * service.mean, times.in_service)};
  }

  // When a request ends, the disk chooses its next before that user can send another.
  std::vector<double> throughputs(const Rates& mix, size_t most) override {
    const double mean = average(mix).mean;
    std::vector<double> speeds = disk::scheduling_speeds(disk_, mean, 1);
    speeds.resize(std::min(speeds.size(), most));
    return times(std::move(speeds), 1 / mean);
  }

  std::vector<DeviceTimes> usage(const Situation& situation) override {
    const Rates& rates = situation.arrivals.rates;
    const double work = sum_of(rates) * average(rates).mean;
    const std::vector<double> speeds = disk::scheduling_speeds(disk_, average(rates).mean, 1);
    // At the speed for the number that is present while it is busy.
    const double present = situation.population / std::min(1.0, work);
    const double speed =
        speeds[static_cast<size_t>(std::clamp(std::round(present), 1.0, static_cast<double>(speeds.size()))) - 1];
    return in_proportion(rates, 0, std::min(1 / speed, 1 / work));
  }

  void report(const Situation& /*situation*/, DeviceFigures& /*figures*/) override {}

 private:
  Moments average(const Rates& rates) const {
    const double total = sum_of(rates);
    Moments mean;
    for (size_t i = 0; i < rates.size(); ++i) {
      const double share = total > 0 ? rates[i] / total : 1 / static_cast<double>(rates.size());
      mean = {mean.mean + (share * services_[i].mean), mean.second + (share * services_[i].second)};
    }
    return mean;
  }

  // Half of those who arrive during a service are present on average, but were not there to be chosen.
  const graph::Queue& open_queue(const Rates& rates) {
    const double mean = average(rates).mean;
    if (std::abs(mean - queue_for_) > 1e-12 * mean)
      queue_.speedup = disk::scheduling_speeds(disk_, queue_for_ = mean, 0.5);
    return queue_;
  }

  std::vector<DeviceTimes> in_proportion(const Rates& rates, double wait, double factor) {
    const double top = sum_of(rates) > 0 ? saturated_speed(open_queue(rates)) : 1;
    std::vector<DeviceTimes> result;
    for (const Moments& service : services_)
      result.push_back({wait, service.mean * factor, service.mean * factor, service.mean / top});
    return result;
  }

  const graph::Disk& disk_;
  std::vector<Moments> services_;
  graph::Queue queue_;
  double queue_for_ = 0;
};

}  // namespace

std::unique_ptr<DeviceModel> scheduled_disk_model(Network& network, const Center& center, const graph::Disk& disk) {
  return std::make_unique<ScheduledDisk>(network, center, disk);
}

}  // namespace headway::solvers
