// Disks, flash, and the layout of an array of them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace headway::graph {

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

/// A band of cylinders. All of a disk's are equally wide, and each holds data in proportion to its rate.
struct Zone {
  /// Bytes per second.
  double transfer;
  /// The share of the capacity in it, and in those before it.
  double share;
  double start;
};

struct Disk {
  /// Those in use.
  uint32_t cylinders = 1;
  double rotation = 0;
  /// For reads and for writes.
  std::array<std::shared_ptr<const SeekCurve>, 2> seek{};
  /// From the first cylinder on.
  std::vector<Zone> zones{};
  std::optional<double> capacity{};
  Scheduling scheduling = Scheduling::Fcfs;
  uint32_t queue_depth = 256;
  /// Bytes per second.
  double bus = HUGE_VAL;
  double buffer = 0;
  bool write_back = false;
  bool reads_on_arrival = false;

  double transfer_at(uint32_t cylinder) const {
    return zones.size() == 1 ? zones.front().transfer : zones[cylinder * zones.size() / cylinders].transfer;
  }

  struct Position {
    uint32_t cylinder;
    /// In turns.
    double angle;
  };
  /// It must have a capacity. Data follows on from track to track without a gap.
  Position position_of(double offset) const {
    double share = offset / *capacity;
    if (zones.size() > 1) {
      const auto zone = std::ranges::upper_bound(zones.begin() + 1, zones.end(), share, {}, &Zone::start) - 1;
      share = (static_cast<double>(zone - zones.begin()) + ((share - zone->start) / zone->share)) /
              static_cast<double>(zones.size());
    }
    // Every cylinder takes the same time to read.
    const double turns = zones.size() == 1 ? offset / (zones.front().transfer * rotation)
                                           : share * static_cast<double>(zones.size()) * zones.front().share *
                                                 *capacity / (zones.front().transfer * rotation);
    return {std::min(cylinders - 1, static_cast<uint32_t>(std::min(1.0, share) * cylinders)),
            turns - std::floor(turns)};
  }
};

/// A time that is drawn anew for each use.
struct TimeTable {
  std::vector<double> times;
  std::vector<double> chances;
};

enum class Cleaning : uint8_t { Greedy, Fifo };

struct Flash {
  /// Logical, in bytes.
  double capacity = 0;
  double spare = 0;
  double page = 0;
  uint32_t pages_per_block = 1;
  uint32_t pages_per_program = 1;
  uint32_t dies = 1;
  TimeTable read_time{};
  TimeTable program_time{};
  TimeTable erase_time{};
  /// With none, a page takes no time to reach its die.
  uint32_t channels = 0;
  /// Bytes per second.
  double channel_rate = HUGE_VAL;
  double bus = HUGE_VAL;
  uint32_t queue_depth = 65'536;
  uint64_t buffer_pages = 0;
  Cleaning cleaning = Cleaning::Greedy;
  bool suspends = false;
};

enum class RaidLevel : uint8_t { Raid0, Raid1, Raid10, Raid5, Raid6, Erasure };

struct ArrayGeometry {
  RaidLevel level = RaidLevel::Raid0;
  uint32_t disks = 1;
  /// The first so many disks have failed; in RAID 10, the first disk of so many pairs.
  uint32_t failed = 0;
  /// One disk's chunk, in bytes.
  double stripe = 0;
  /// Chunks of parity in each row.
  uint32_t parities = 0;

  /// Disks that hold the same data. They are neighbours, and make up one column.
  uint32_t copies() const { return level == RaidLevel::Raid1 ? disks : (level == RaidLevel::Raid10 ? 2 : 1); }
  uint32_t columns() const { return disks / copies(); }
  /// Chunks of data in each row.
  uint32_t width() const { return columns() - parities; }
  bool has_failed(uint32_t disk) const {
    return level == RaidLevel::Raid10 ? disk % 2 == 0 && disk / 2 < failed : disk < failed;
  }
  /// It has lost its mirror, and so takes more reads than others.
  bool is_alone(uint32_t disk) const { return level == RaidLevel::Raid10 && disk / 2 < failed; }
  uint32_t disks_alone() const { return level == RaidLevel::Raid10 ? failed : 0; }
  ArrayGeometry repaired() const { return {level, disks, 0, stripe, parities}; }
};

/// The failed disks are rewritten side by side, from their start, a unit at a time.
struct Rebuild {
  static constexpr double unit = 1U << 20U;
  static constexpr uint32_t units_at_once = 4;

  /// For each failed disk: bytes per second, and bytes.
  double rate;
  double size;

  double planned_time() const { return size / rate; }
};

}  // namespace headway::graph
