#pragma once

#include <limits>
#include <stdexcept>

#include "runtime/sim/measure/look_back.hpp"
#include "runtime/sim/options.hpp"

namespace headway::sim {

class Pipeline;

/// So many requests are in flight that the run cannot go on.
struct Backlog : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// How far to advance: until the first of these is reached.
struct Goal {
  uint64_t events = UINT64_MAX;
  /// Events at exactly this time still happen.
  double time = std::numeric_limits<double>::max();
  uint64_t arrivals = UINT64_MAX;
};

enum class Stop : uint8_t { Reached, Finished, Interrupted };

/// With more requests in flight than its limit, a replication throws Backlog, or is finished.
enum class OnOverflow : uint8_t { Throw, Stop };

/// Of what is watched of a cell, over some time.
struct CellStretch {
  double mean = 0;
  /// 0 if it was not written.
  double range = 0;
};

/// One independent run of a model, which can be advanced step by step.
class Replication {
 public:
  /// `backlog_limit` bounds the open requests in flight, and with them the memory.
  Replication(const Simulator& simulator, uint64_t seed, uint64_t index, uint64_t backlog_limit, Monitor& monitor,
              OnOverflow on_overflow = OnOverflow::Throw);
  ~Replication();

  /// The users will start at random times up to this, and not all at 0.
  void spread_users(graph::WorkloadId workload, double time) { memory_.spread_users(workload, time); }

  /// Throws ValueError, ModelError, DataError, Backlog and Deadlock.
  Stop advance(const Goal& goal);
  /// Issues no more requests. It is finished when those in flight have ended.
  void close();
  /// Whether it is finished when the requests of its traces and schedules have ended, whatever else goes on.
  void end_with_finite_arrivals(bool ends) { ends_with_finite_arrivals_ = ends; }
  void end_with_rebuilds(bool ends) { ends_with_rebuilds_ = ends; }

  Meter& meter() { return meter_; }
  double now() const { return memory_.state().now; }
  uint64_t events() const { return events_; }
  uint64_t issued() const;
  uint64_t in_flight(graph::WorkloadId workload) const;
  /// The requests of open workloads, and all work that nobody waits for.
  uint64_t backlog() const;
  /// The sum of the squares of the numbers present at the stations.
  double crowding() const;
  bool devices_have_warmed_up();
  void forget_start();
  /// For each cell, since this was last asked.
  std::vector<CellStretch> watch_cells();
  /// The time that the requests in pauses and delays have yet to spend there, over their number.
  stats::Ratio pauses_left() const;
  bool has_overflowed() const { return has_overflowed_; }
  std::string fullest_device() const;
  /// Where requests pile up, and how many.
  std::string describe_backlog() const;
  std::vector<std::string> notes() const { return memory_.notes(); }
  /// Throws Deadlock. Advancing does this from time to time.
  void look_for_deadlock();

 private:
  bool is_finished() const;
  void raise_faults();
  void watch_clock(uint64_t events);
  /// It grows with every arrival, and every visit that ends.
  uint64_t progress() const;
  void watch_servers();
  void watch_progress();

  const Simulator& simulator_;
  Monitor& monitor_;
  Memory memory_;
  Meter meter_;
  LookBack look_back_;
  /// Null where there is an event loop.
  std::unique_ptr<Pipeline> pipeline_;
  uint64_t backlog_limit_;
  OnOverflow on_overflow_;
  bool has_overflowed_ = false;
  bool ends_with_finite_arrivals_ = false;
  bool ends_with_rebuilds_ = false;
  uint64_t events_ = 0;
  uint64_t events_at_last_look_ = 0;
  double last_moved_to_ = 0;
  uint64_t events_at_one_time_ = 0;
  uint64_t progress_ = 0;
  double watched_until_ = 0;
  IdVector<CellId, double> watched_areas_;
  uint64_t events_at_progress_ = 0;
  struct Standstill {
    uint64_t events = 0;
    uint64_t progress = 0;
  } standstill_;
};

}  // namespace headway::sim
