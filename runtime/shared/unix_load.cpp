#include "runtime/shared/unix_load.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/math/special_functions.hpp"

namespace headway::unix_load {
namespace {

using graph::Part;

/// The share of the calls past the cache that one adapter gets.
double share_of(const graph::UnixIo& io, bool hot) {
  const uint32_t count = hot ? io.hot_adapters : io.adapters - io.hot_adapters;
  return count == 0 ? 0 : (hot ? io.hot_share : 1 - io.hot_share) / count;
}

}  // namespace

void Demand::add(const Demand& other, double factor) {
  if (factor == 0) return;
  calls += factor * other.calls;
  work += factor * other.work;
  squares += factor * other.squares;
}

void Load::add(const Load& other, double factor) {
  for (const auto part :
       {&Load::data, &Load::cpu, &Load::search, &Load::backplane, &Load::adapter, &Load::path, &Load::disk})
    (this->*part).add(other.*part, factor);
}

double hit_ratio(const graph::UnixIo& io, const Load& load) {
  if (io.hit_ratio) return *io.hit_ratio;
  if (io.cache_size == 0 || io.reuse_rate == 0) return 0;
  if (load.data.work == 0) return 1;
  return -std::expm1(-io.cache_size / load.data.mean() * std::log1p(io.reuse_rate / load.data.work));
}

double utilization(const graph::UnixIo& io, const Load& load, Part part) {
  const double busiest = std::max(share_of(io, true), share_of(io, false));
  switch (part) {
    case Part::Cpu: return io.cpu_load + (load.cpu.work / io.cpus);
    case Part::Search: return load.search.work;
    case Part::Adapter: return busiest * load.adapter.work;
    case Part::Path: return busiest * load.path.work;
    case Part::Disk: return busiest * load.disk.work / io.disks_per_adapter;
    default: return 0;
  }
}

Waits waits(const graph::UnixIo& io, const Load& load, std::optional<double> horizon) {
  Waits result;
  // A queue needs about 1 / (1 - utilization)^2 services to settle, which bounds the utilization that can show.
  const auto felt = [&](double utilization, double service) {
    result.overloaded = result.overloaded || utilization >= 1;
    return std::min(utilization, horizon && service > 0 ? 1 - (1 / std::sqrt(1 + (*horizon / service))) : 1);
  };
  const auto backlog = [&](double utilization) { return std::max(0.0, utilization - 1) * horizon.value_or(0) / 2; };
  const auto queue = [&](double utilization, const Demand& demand, double residual) {
    const double busy = felt(utilization, demand.mean());
    return utilization == 0 ? 0 : (residual * busy / (1 - busy)) + backlog(utilization);
  };
  const auto mg1 = [&](double utilization, const Demand& demand) {
    return queue(utilization, demand, demand.squares / (2 * demand.work));
  };

  const double cpu = felt(utilization(io, load, Part::Cpu), load.cpu.mean());
  result.cpu_stretch = erlang_c(io.cpus, cpu * io.cpus) / (io.cpus * (1 - cpu));
  if (load.cpu.work > 0) result.cpu_stretch += backlog(utilization(io, load, Part::Cpu)) / load.cpu.mean();
  result.search = mg1(load.search.work, load.search);
  for (const bool hot : {false, true}) {
    const double share = share_of(io, hot);
    (hot ? result.hot : result.cold) = {queue(share * load.adapter.work, load.adapter, load.adapter.mean()),
                                        queue(share * load.path.work, load.path, load.path.mean()),
                                        mg1(share * load.disk.work / io.disks_per_adapter, load.disk)};
  }
  return result;
}

}  // namespace headway::unix_load
