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

/// Seek time by distance: at every cylinder up to `dense`, and from there on at every `stride` cylinders.
struct SeekCurve {
  static constexpr uint32_t dense = 2048;
  uint32_t stride = 1;
  std::vector<double> times;

  double distance_of(size_t knot) const {
    return static_cast<double>(knot <= dense ? knot : dense + ((knot - dense) * stride));
  }
  double at(uint32_t distance) const {
    if (distance <= dense) return times[distance];
    const uint32_t knot = dense + ((distance - dense) / stride);
    const uint32_t beyond = (distance - dense) % stride;
    return beyond == 0 ? times[knot] : times[knot] + ((times[knot + 1] - times[knot]) * beyond / stride);
  }
};

enum class Scheduling : uint8_t { Fcfs, ShortestSeek, Elevator, ShortestPositioning };

struct Disk {
  /// Those in use.
  uint32_t cylinders = 1;
  double rotation = 0;
  /// For reads and for writes.
  std::array<std::shared_ptr<const SeekCurve>, 2> seek{};
  /// Bytes per second.
  double transfer = 0;
  std::optional<double> capacity{};
  Scheduling scheduling = Scheduling::Fcfs;
  uint32_t queue_depth = 256;
};

enum class RaidLevel : uint8_t { Raid0, Raid1, Raid10, Raid5, Raid6 };

struct ArrayGeometry {
  RaidLevel level = RaidLevel::Raid0;
  uint32_t disks = 1;
  /// The first so many disks have failed; in RAID 10, the first disk of so many pairs.
  uint32_t failed = 0;
  /// One disk's chunk, in bytes.
  double stripe = 0;

  uint32_t parities() const { return level == RaidLevel::Raid6 ? 2 : (level == RaidLevel::Raid5 ? 1 : 0); }
  /// Disks that hold the same data. They are neighbours, and make up one column.
  uint32_t copies() const { return level == RaidLevel::Raid1 ? disks : (level == RaidLevel::Raid10 ? 2 : 1); }
  uint32_t columns() const { return disks / copies(); }
  /// Chunks of data in each row.
  uint32_t width() const { return columns() - parities(); }
  bool has_failed(uint32_t disk) const {
    return level == RaidLevel::Raid10 ? disk % 2 == 0 && disk / 2 < failed : disk < failed;
  }
  /// It has lost its mirror, and so takes more reads than others.
  bool is_alone(uint32_t disk) const { return level == RaidLevel::Raid10 && disk / 2 < failed; }
  uint32_t disks_alone() const { return level == RaidLevel::Raid10 ? failed : 0; }
};

using MemberKind = std::variant<Queue, Disk>;

struct Array {
  ArrayGeometry geometry;
  MemberKind member;
  bool scattered = false;
  /// Otherwise a read goes to a random mirror.
  bool reads_fewest = true;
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
using DeviceKind = std::variant<Queue, Delay, Pool, Batcher, Drum, Cache, Tandem, Disk, Array, UnixIo, Region, State>;

/// A row of Graph::parts. The rows that the built-in kinds use come first, and have these names.
// NOLINTNEXTLINE(performance-enum-size): it also numbers the rows that have no name here.
enum class Part : uint32_t { Member, Controller, Cpu, Search, Backplane, Adapter, Path, Disk };

/// A scope within a device that has metrics of its own, as `cpu` has in `host.cpu.utilization`.
struct PartScope {
  std::string name;
  /// Its servers are the device's own: their busy time is the device's, and the spread of their responses is measured.
  bool is_whole_device = false;
};

const std::vector<PartScope>& built_in_parts();

}  // namespace headway::graph
