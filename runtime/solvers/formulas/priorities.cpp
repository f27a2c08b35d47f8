#include "runtime/solvers/formulas/priorities.hpp"

#include "runtime/solvers/math.hpp"

namespace headway::solvers {
namespace {

/// Some classes together.
struct Total {
  double work = 0;
  /// The mean service left of all that a single server would have under way.
  double residual = 0;

  Total with(const PriorityClass& more) const {
    return {work + (more.rate * more.mean), residual + (more.rate * more.second / 2)};
  }
  /// The mean time until a server comes free.
  double delay(uint32_t servers) const { return work > 0 ? erlang_c(servers, work) * residual / (work * servers) : 0; }
};

}  // namespace

std::vector<double> nonpreemptive_waits(uint32_t servers, std::span<const PriorityClass> classes) {
  Total all;
  for (const PriorityClass& each : classes) all = all.with(each);
  const double delay = all.delay(servers);
  std::vector<double> waits;
  Total ahead;
  for (const PriorityClass& each : classes) {
    const Total through = ahead.with(each);
    waits.push_back(delay / ((1 - (ahead.work / servers)) * (1 - (through.work / servers))));
    ahead = through;
  }
  return waits;
}

std::vector<PreemptedWait> preemptive_waits(uint32_t servers, std::span<const PriorityClass> classes,
                                            bool same_exponential) {
  const auto waiting_work = [&](const Total& total) {
    return total.work * total.delay(servers) / (1 - (total.work / servers));
  };
  std::vector<PreemptedWait> waits;
  Total ahead;
  for (const PriorityClass& each : classes) {
    const Total through = ahead.with(each);
    const double free_ahead = 1 - (ahead.work / servers);
    if (same_exponential && servers > 1) {
      // The classes down to any one form an M/M/c queue of their own.
      waits.push_back({(waiting_work(through) - waiting_work(ahead)) / (each.rate * each.mean), 0});
    } else {
      const double interruption =
          through.work > 0 ? erlang_c(servers, through.work) * ahead.work / (through.work * servers) : 0;
      waits.push_back(
          {through.delay(servers) / (free_ahead * (1 - (through.work / servers))), interruption / free_ahead});
    }
    ahead = through;
  }
  return waits;
}

}  // namespace headway::solvers
