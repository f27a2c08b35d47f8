#pragma once

#include "runtime/kernel/visit.hpp"
#include "runtime/sim/devices/device_state.hpp"

namespace headway::sim {

/// An arm over a platter that never stops. A request spends its overhead, moves the arm, waits for its place to come
/// round, and transfers. Among equally good requests the scheduler takes the oldest.
class Disk final : public DeviceState {
 public:
  /// `phase` is the platter's angle at time 0, in turns.
  Disk(kernel::Station& station, const graph::Disk& disk, kernel::Generator generator, double phase);

  /// The arrival's demand is its overhead.
  void arrive(kernel::State& state, const kernel::Arrival& arrival);
  kernel::Request* complete(kernel::State& state);
  /// Nothing is in service. If that is because it was cancelled, the arm is already where it was going.
  void carry_on(kernel::State& state);

  struct Target {
    uint32_t cylinder;
    double angle;
  };
  struct Job {
    Target target;
    double overhead;
    double size;
    bool writes;
  };
  /// A negative offset stands for a random place.
  Target locate(double offset);
  /// Moves the arm, and gives the time that the job takes.
  double serve(const Job& job, double now);

 private:
  static Job job_of(kernel::Request* request);
  uint32_t distance_to(uint32_t cylinder) const;
  /// From now until the transfer can start.
  double positioning_time(const Job& job, double now) const;
  double cost(kernel::Request* request, double now) const;
  kernel::Request* take_next(double now);
  void start(kernel::State& state, kernel::Request* request);

  kernel::Station& station_;
  const graph::Disk& disk_;
  kernel::Generator generator_;
  double phase_;
  uint32_t arm_ = 0;
  bool moving_up_ = true;
};

}  // namespace headway::sim
