// An arm over a platter that never stops. An access moves the arm, waits for its place to come round, and transfers.
#pragma once

#include <cmath>

#include "runtime/graph/drives.hpp"
#include "runtime/kernel/clock.hpp"

namespace headway::sim {

struct DiskJob {
  uint32_t cylinder;
  bool writes;
  /// In turns.
  double angle;
  double size;
  /// Negative for a random place.
  double offset;
};

class Arm {
 public:
  /// `phase` is the platter's angle at time 0, in turns.
  Arm(const graph::Disk& disk, double phase) : disk_(disk), phase_(phase) {}

  double seek_time(const DiskJob& job) const { return disk_.seek[job.writes ? 1 : 0]->at(distance_to(job.cylinder)); }

  /// From now until the transfer can start.
  double positioning_time(const DiskJob& job, double overhead, double now) const {
    const double ready = overhead + seek_time(job);
    // A request that follows on from the last one must not lose a turn to rounding.
    const double grace = kernel::grace_for(disk_.rotation, now);
    const double ahead = job.angle - phase_ - ((now + ready) / disk_.rotation) + grace;
    return ready + (std::max(0.0, ahead - std::floor(ahead) - grace) * disk_.rotation);
  }

  void move_to(uint32_t cylinder) {
    moving_up_ = cylinder == cylinder_ ? moving_up_ : cylinder > cylinder_;
    cylinder_ = cylinder;
  }

  /// The scheduler takes the job for which this is least.
  double cost(const DiskJob& job, double overhead, double now) const {
    if (disk_.scheduling == graph::Scheduling::ShortestPositioning) return positioning_time(job, overhead, now);
    const bool behind = disk_.scheduling == graph::Scheduling::Elevator &&
                        (moving_up_ ? job.cylinder < cylinder_ : job.cylinder > cylinder_);
    return static_cast<double>(distance_to(job.cylinder)) + (behind ? disk_.cylinders : 0);
  }

 private:
  uint32_t distance_to(uint32_t cylinder) const {
    return cylinder > cylinder_ ? cylinder - cylinder_ : cylinder_ - cylinder;
  }

  const graph::Disk& disk_;
  double phase_;
  uint32_t cylinder_ = 0;
  bool moving_up_ = true;
};

}  // namespace headway::sim
