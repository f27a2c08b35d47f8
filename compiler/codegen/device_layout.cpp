#include "compiler/codegen/device_layout.hpp"

#include "runtime/base/overloaded.hpp"

namespace headway::codegen {
namespace {

using graph::Discipline;
using graph::Part;
using sim::Mechanism;
using Runs = std::vector<StationRun>;
using Accounts = std::vector<sim::AccountSetup>;
using Kind = sim::AccountSetup::Kind;

constexpr kernel::Features pause = kernel::NoLine | kernel::Unmeasured;

kernel::Features features_of(Discipline discipline) {
  switch (discipline) {
    case Discipline::Fcfs: return 0;
    case Discipline::ProcessorSharing: return kernel::NoLine | kernel::Sharing;
    case Discipline::Lcfs: return kernel::Ranked | kernel::LastInFirstOut;
    case Discipline::Preemptive: return kernel::Ranked | kernel::Preemptive;
    default: return kernel::Ranked;
  }
}

sim::StationSetup setup_of(const graph::Queue& queue, kernel::Features features = 0) {
  features |= features_of(queue.discipline);
  if (queue.drops()) features |= kernel::Bounded;
  if (!queue.speedup.empty()) features |= kernel::Speedup;
  if (queue.outages) features |= kernel::Outages;
  if (queue.servers == 1 && queue.discipline == Discipline::ProcessorSharing) features |= kernel::OneServer;
  const bool plain =
      (features & (kernel::Sharing | kernel::Preemptive | kernel::Speedup | kernel::Outages | kernel::Keeps)) == 0;
  return {queue.servers == 1 && plain ? Mechanism::SingleServer : Mechanism::Servers, features, queue.servers,
          queue.capacity.value_or(0), queue.speedup};
}

sim::StationSetup setup_of(const graph::Disk& /*disk*/, kernel::Features features = 0) {
  return {Mechanism::Disk, features};
}

Runs unix_io_runs(const graph::UnixIo& io) {
  if (io.hybrid) return {{{.features = pause}}};
  return {{{.features = kernel::NoLine}},
          {setup_of(graph::Queue{Discipline::ProcessorSharing, io.cpus})},
          {setup_of(graph::Queue()), 1 + (io.adapters * (2 + io.disks_per_adapter))},
          {{Mechanism::Timer}}};
}

Accounts array_accounts(const graph::Array& array) {
  const auto* queue = std::get_if<graph::Queue>(&array.member);
  const double servers = queue != nullptr ? queue->servers : 1;
  const uint32_t working = array.geometry.disks - array.geometry.failed;
  const uint32_t alone = array.geometry.disks_alone();
  return {{.kind = Kind::Passages, .servers = working * servers, .counts_visits = false},
          {.part = Part::Member, .servers = alone > 0 ? 0 : working * servers},
          {.part = Part::Member, .servers = alone * servers}};
}

Accounts unix_io_accounts(const graph::UnixIo& io) {
  const uint32_t cold = io.adapters - io.hot_adapters;
  const bool hot_is_busiest = io.hot_adapters > 0 && io.hot_share * cold >= (1 - io.hot_share) * io.hot_adapters;
  Accounts accounts{{.kind = Kind::Passages, .servers = 0, .counts_visits = io.hybrid}};
  const auto add = [&](Part part, double cold_servers, double hot_servers) {
    const bool counts = !io.hybrid && part != Part::Backplane;
    for (const double servers : {cold_servers, hot_servers})
      accounts.push_back({.part = part, .servers = servers, .counts_visits = counts});
  };
  const auto add_for_adapters = [&](Part part, double each) {
    add(part, hot_is_busiest ? 0 : cold * each, hot_is_busiest ? io.hot_adapters * each : 0);
  };
  add(Part::Cpu, io.cpus, 0);
  add(Part::Search, 1, 0);
  add(Part::Backplane, 0, 0);
  add_for_adapters(Part::Adapter, 1);
  add_for_adapters(Part::Path, 1);
  add_for_adapters(Part::Disk, io.disks_per_adapter);
  return accounts;
}

}  // namespace

std::vector<StationRun> station_runs(const graph::Device& device, const graph::Services& services) {
  const kernel::Features keeps = services.blocks ? kernel::Features{kernel::Keeps} : 0;
  Runs runs = std::visit(
      Overloaded{
          [&](const graph::Queue& queue) { return Runs{{setup_of(queue, keeps)}}; },
          [](const graph::Pool& pool) { return Runs{{{Mechanism::Pool, 0, pool.tokens}}}; },
          [](const graph::Delay&) { return Runs{{{.features = kernel::NoLine}}}; },
          [](const graph::Drum&) { return Runs{{{Mechanism::Drum}}}; },
          [](const graph::Cache&) { return Runs{}; },
          [](const graph::Tandem& tandem) { return Runs{{{.features = pause}}, {{.servers = tandem.controllers}}}; },
          [&](const graph::Disk& disk) { return Runs{{setup_of(disk, keeps)}}; },
          [](const graph::Array& array) {
            return Runs{
                {std::visit([](const auto& member) { return setup_of(member); }, array.member), array.geometry.disks}};
          },
          [](const graph::UnixIo& io) { return unix_io_runs(io); },
      },
      device.kind);
  if (const graph::Queue* queue = queue_in(device); queue != nullptr && queue->outages)
    runs.push_back(
        {{.mechanism = Mechanism::OutageTimer, .lead = runs.front().count * device.members}, runs.front().count});
  return runs;
}

std::vector<sim::AccountSetup> account_setups(const graph::DeviceKind& kind) {
  return std::visit(
      Overloaded{
          [](const graph::Queue& queue) { return Accounts{{.servers = static_cast<double>(queue.servers)}}; },
          [](const graph::Pool& pool) {
            return Accounts{
                {.kind = Kind::Passages, .servers = static_cast<double>(pool.tokens), .counts_visits = false}};
          },
          [](const graph::Delay&) { return Accounts{{.servers = 0, .counts_visits = false}}; },
          [](const graph::Cache&) { return Accounts{{.kind = Kind::Lookups, .servers = 0, .counts_visits = false}}; },
          [](const graph::Tandem& tandem) {
            return Accounts{
                {.kind = Kind::Passages, .servers = static_cast<double>(tandem.disks)},
                {.part = Part::Controller, .servers = static_cast<double>(tandem.controllers), .counts_visits = false}};
          },
          [](const graph::Array& array) { return array_accounts(array); },
          [](const graph::UnixIo& io) { return unix_io_accounts(io); },
          [](const auto&) { return Accounts(1); },
      },
      kind);
}

}  // namespace headway::codegen
