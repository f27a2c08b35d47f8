// A disk's buffer, and what the arm does for it between requests: reading ahead and writing back.
//
// That work needs no events. It can change only when a request starts, so it is worked out then, for the time since the
// last one. This is host code, which generated code reaches through virtual calls.
#pragma once

#include <memory>

#include "runtime/sim/mechanisms/arm.hpp"

namespace headway::sim {

class DiskBuffer {
 public:
  DiskBuffer() = default;
  DiskBuffer(const DiskBuffer&) = delete;
  DiskBuffer& operator=(const DiskBuffer&) = delete;
  virtual ~DiskBuffer() = default;

  struct Outcome {
    double time;
    bool is_hit;
    /// How long the disk has been at work since the last request, apart from this one's time.
    double background;
  };
  /// While a read waits, the arm starts to write back only to make room.
  virtual Outcome serve(const DiskJob& job, double overhead, double now, bool read_waits) = 0;
  /// Brings the arm up to date, and gives the time from which it is free.
  virtual double catch_up(double now) = 0;
  /// Whether the job can do without moving the arm. The buffer must have caught up.
  virtual bool spares_arm(const DiskJob& job) const = 0;
  /// In the later half of the run so far, it has neither been full nor kept up with the writes.
  virtual bool is_filling() const = 0;
};

std::unique_ptr<DiskBuffer> make_disk_buffer(const graph::Disk& disk, Arm& arm);

}  // namespace headway::sim
