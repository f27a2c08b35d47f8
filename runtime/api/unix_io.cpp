#include "headway/unix_io.hpp"

#include <algorithm>

#include "runtime/api/arguments.hpp"
#include "runtime/shared/recent_load.hpp"

namespace headway::unix_io {

using api::is_amount;
using api::require;

struct HybridModule::State {
  unix_load::RecentLoad recent;
  bool has_hot_adapters;
  double now = 0;
};

HybridModule::HybridModule(const Machine& machine) {
  const auto& [cpus, cpu_load, adapters, disks, hot_adapters, hot_share, hit_ratio, cache_size, reuse_rate, window] =
      machine;
  require(cpus >= 1 && adapters >= 1 && disks >= 1, "a machine needs a processor, an adapter and a disk");
  require(std::ranges::all_of(std::array{cpu_load, hot_share, hit_ratio.value_or(0), cache_size, reuse_rate, window},
                              is_amount) &&
              window > 0,
          "a machine's figures must be finite and not negative, and its window above 0");
  require(cpu_load < 1 && hot_share <= 1 && hit_ratio.value_or(0) <= 1,
          "a share cannot be above 1, and cpu_load must be below it");
  require(hot_adapters < adapters && (hot_adapters > 0 || hot_share == 0),
          "a hot share needs hot adapters, and some that are not");
  const graph::UnixIo io{hit_ratio,    cache_size, reuse_rate, cpus, cpu_load, adapters,
                         hot_adapters, hot_share,  disks,      true, window};
  state_ = std::make_unique<State>(State{unix_load::RecentLoad(io), hot_adapters > 0});
}

HybridModule::HybridModule(HybridModule&& other) noexcept = default;
HybridModule& HybridModule::operator=(HybridModule&& other) noexcept = default;
HybridModule::~HybridModule() = default;

double HybridModule::hit_ratio(double now) {
  require(is_amount(now) && now >= state_->now, "time must be finite, and cannot go back");
  state_->now = now;
  state_->recent.advance_to(now);
  return state_->recent.hit_ratio();
}

Delay HybridModule::submit(double now, const Call& call) {
  const auto [size, hit, hot, cpu, search, backplane, adapter, path, disk] = call;
  require(std::ranges::all_of(std::array{size, cpu, search, backplane, adapter, path, disk}, is_amount),
          "a call's figures must be finite and not negative");
  require(!hot || state_->has_hot_adapters, "the machine has no hot adapter");
  hit_ratio(now);
  state_->recent.add(
      {size > 0 ? graph::Task::Read : graph::Task::Open, size, hit, cpu, search, backplane, adapter, path, disk});
  const unix_load::Waits& waits = state_->recent.waits();
  Delay delay{cpu + search, (cpu * waits.cpu_stretch) + waits.search, waits.overloaded};
  if (hit) return delay;
  const unix_load::AdapterWaits& beyond = hot ? waits.hot : waits.cold;
  delay.processing += backplane + adapter + path + disk;
  delay.waiting += beyond.adapter + beyond.path + beyond.disk;
  return delay;
}

}  // namespace headway::unix_io
