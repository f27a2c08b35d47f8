// The Unix I/O module of Nelson, Keezer and Schuppe (1996), in plain numbers.
//
// Each part is a queue of its own with Poisson arrivals: the processors share, the buffer search and the disks are
// M/G/1, and a call waits twice at an M/D/1 adapter and path. The analytic engine gives these the model's mean load;
// the hybrid simulator gives them the load that it has measured lately.
#pragma once

#include <optional>

#include "runtime/graph/devices.hpp"

namespace headway::unix_load {

/// One call's processing times. A hit ends after the search.
struct Call {
  graph::Task task;
  double size;
  bool hit;
  double cpu;
  double search;
  double backplane;
  double adapter;
  double path;
  double disk;
};

/// A write, a reopen and a release never get past the memory cache.
inline bool always_hits(graph::Task task) {
  return task == graph::Task::Write || task == graph::Task::Reopen || task == graph::Task::Release;
}
inline bool moves_data(graph::Task task) { return task <= graph::Task::SyncWrite; }

/// Sums over calls: how many, their times, and the squares of their times.
struct Demand {
  double calls = 0;
  double work = 0;
  double squares = 0;

  void add(const Demand& other, double factor);
  void count(double time) { *this = {calls + 1, work + time, squares + (time * time)}; }
  double mean() const { return calls > 0 ? work / calls : 0; }
};

/// What calls bring to the whole machine, per second.
struct Load {
  /// The reads and writes, with their sizes as the work.
  Demand data;
  Demand cpu;
  Demand search;
  Demand backplane;
  Demand adapter;
  Demand path;
  Demand disk;

  void add(const Call& call) {
    if (moves_data(call.task)) data.count(call.size);
    cpu.count(call.cpu);
    search.count(call.search);
    if (call.hit) return;
    backplane.count(call.backplane);
    adapter.count(call.adapter);
    path.count(call.path);
    disk.count(call.disk);
  }
  void add(const Load& other, double factor);
};

struct AdapterWaits {
  double adapter = 0;
  double path = 0;
  double disk = 0;
};

struct Waits {
  /// The wait for the processors, as a multiple of a call's time on them.
  double cpu_stretch = 0;
  double search = 0;
  AdapterWaits cold;
  AdapterWaits hot;
  /// Some part has more work than it can do.
  bool overloaded = false;
};

/// Of reads.
double hit_ratio(const graph::UnixIo& io, const Load& load);

/// Of the busiest server of that part. The processors' includes their other work.
double utilization(const graph::UnixIo& io, const Load& load, graph::Part part);

/// The steady state's waits, which are infinite under overload. A load that has lasted only for `horizon` has not
/// reached them when it is near capacity, and has built up a finite backlog when it is beyond.
Waits waits(const graph::UnixIo& io, const Load& load, std::optional<double> horizon = std::nullopt);

}  // namespace headway::unix_load
