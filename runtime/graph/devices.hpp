// The kinds of device: what all visits to one share. What differs from visit to visit is in graph::Visit.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <numeric>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "runtime/base/quantity.hpp"
#include "runtime/graph/cache.hpp"
#include "runtime/graph/drives.hpp"
#include "runtime/graph/formula.hpp"

namespace headway::graph {

enum class Discipline : uint8_t { Fcfs, ProcessorSharing, Lcfs, ShortestJobFirst, Priority, Preemptive };

/// Each member starts up at time 0, and is then up and down in turn.
struct Outages {
  Formula uptime;
  Formula downtime;
};

/// A number that changes in the course of a run, since it follows a cycle or states.
struct Level {
  /// Its Inputs: the cycle's present phase, and for a part of a group of components, the member that it is in.
  static constexpr uint32_t phase_input = 0;
  static constexpr uint32_t member_input = 1;

  Formula formula;
  /// Of the phases; empty without a cycle.
  std::vector<double> durations{};
  /// In each phase; empty if it follows states.
  std::vector<double> values{};

  double period() const { return std::reduce(durations.begin(), durations.end()); }
  double most() const { return values.empty() ? formula.limit : std::ranges::max(values); }
};

struct Queue {
  Discipline discipline = Discipline::Fcfs;
  /// With a level, the most that there can be.
  uint32_t servers = 1;
  std::optional<uint32_t> capacity{};
  /// The total speed with 1, 2, ... present. Empty if each busy server works at speed 1.
  std::vector<double> speedup{};
  /// An arrival that finds no place waits for one where it is, and is not dropped.
  bool blocks = false;
  std::optional<Outages> outages{};
  std::optional<Level> level{};
  /// Some visits have a Given::Patience.
  bool abandons = false;

  bool drops() const { return capacity && !blocks; }
  /// Its line cannot grow without end.
  bool is_bounded() const { return capacity || abandons; }
};

struct Delay {};

struct Pool {
  /// With a level, the most that there can be.
  uint32_t tokens = 1;
  std::optional<Level> level{};
  Discipline discipline = Discipline::Fcfs;
  std::optional<uint32_t> capacity{};
  /// Its holds have a Given::Patience.
  bool abandons = false;
  /// Set if they have a Given::Startup. It can be infinite.
  std::optional<double> keep_warm{};
};

struct Batcher {
  /// In members, or in bytes.
  double limit = 1;
  bool in_bytes = false;
  /// It is fixed.
  Formula linger{};
  uint32_t in_flight = 1;
};

struct Drum {
  double rotation = 0;
  /// For each sector, its share of the requests.
  std::vector<double> shares{};
  /// Otherwise there is one queue, first come first served.
  bool queue_per_sector = true;
};

struct Tandem {
  uint32_t disks = 1;
  uint32_t controllers = 1;
};

using MemberKind = std::variant<Queue, Disk, Flash>;

struct Array {
  ArrayGeometry geometry;
  MemberKind member;
  bool scattered = false;
  /// Otherwise a read goes to a random mirror.
  bool reads_fewest = true;
  /// Only if some disks have failed.
  std::optional<Rebuild> rebuild{};
};

/// As values in expressions, the first two are also those of `op`.
enum class Task : uint8_t { Read, Write, SyncWrite, Open, Reopen, Close, Release };

struct UnixIo {
  /// Without it, the ratio follows from the cache's size, the reuse rate and the load.
  std::optional<double> hit_ratio{};
  double cache_size = 0;
  double reuse_rate = 0;
  uint32_t cpus = 1;
  double cpu_load = 0;
  uint32_t adapters = 1;
  uint32_t hot_adapters = 0;
  double hot_share = 0;
  uint32_t disks_per_adapter = 1;
  bool hybrid = false;
  double window = 10;
};

/// A stretch of the routes that is measured as one visit. The devices inside it do the work.
struct Region {
  enum class Role : uint8_t { Component, Path };
  Role role = Role::Component;
};

/// A number that lasts through a run. It is a device so that a component's members each have their own.
struct State {
  double initial = 0;
  Dimension dimension{};
  bool is_condition = false;
};

/// In the order in which help lists them.
using DeviceKind =
    std::variant<Queue, Delay, Pool, Batcher, Drum, Cache, Tandem, Disk, Flash, Array, UnixIo, Region, State>;

/// A row of Graph::parts. The rows that the built-in kinds use come first, and have these names.
// NOLINTNEXTLINE(performance-enum-size): it also numbers the rows that have no name here.
enum class Part : uint32_t { Member, Controller, Cpu, Search, Backplane, Adapter, Path, Disk, Die, Channel, Bus };

/// A scope within a device that has metrics of its own, as `cpu` has in `host.cpu.utilization`.
struct PartScope {
  std::string name;
  /// Its servers are the device's own: their busy time is the device's, and the spread of their responses is measured.
  bool is_whole_device = false;
};

const std::vector<PartScope>& built_in_parts();

}  // namespace headway::graph
