// An arm over a platter that never stops. A request spends its overhead, moves the arm, waits for its place to come
// round, and transfers. Among equally good requests the scheduler takes the oldest.
#pragma once

#include <cmath>

#include "runtime/sim/mechanisms/site.hpp"

namespace headway::sim {

class Disk final : public kernel::Mechanism {
 public:
  /// A request carries this in the station's field.
  struct Job {
    uint32_t cylinder;
    bool writes;
    /// In turns.
    double angle;
    double size;
  };

  /// `phase` is the platter's angle at time 0, in turns.
  Disk(kernel::Station& station, const graph::Disk& disk, kernel::Generator generator, double phase)
      : station_(station), disk_(disk), generator_(generator), phase_(phase) {
    station.mechanism = this;
  }
  Disk(const MechanismSite& site, const graph::Disk& disk) : Disk(*site.stations.front(), disk, site.generator, 0) {}

  /// A negative offset stands for a random place.
  Job locate(double offset, double size, bool writes) {
    if (offset < 0 || !disk_.capacity)
      return {draw_below(generator_, disk_.cylinders), writes, kernel::to_unit(generator_.next()), size};
    const double turns = offset / (disk_.transfer * disk_.rotation);
    return {std::min(disk_.cylinders - 1, static_cast<uint32_t>(offset / *disk_.capacity * disk_.cylinders)), writes,
            turns - std::floor(turns), size};
  }

  /// Moves the arm, and gives the time that the job takes.
  double serve(const Job& job, double overhead, double now) {
    const double time = positioning_time(job, overhead, now) + (job.size / disk_.transfer);
    moving_up_ = job.cylinder == arm_ ? moving_up_ : job.cylinder > arm_;
    arm_ = job.cylinder;
    return time;
  }

  Job& job_of(kernel::Request* request) const { return *reinterpret_cast<Job*>(slots_of(request) + station_.slot); }

  /// The arrival's demand is its overhead.
  void arrive(kernel::State& state, const kernel::Arrival& arrival, kernel::Features features) {
    kernel::admit(state, station_, arrival, 0);
    if (station_.present == 1) {
      start(state, arrival.request, features);
    } else {
      kernel::join_line(state, station_, arrival.request, arrival.now, features);
    }
  }

  kernel::Request* complete(kernel::State& state, kernel::Features features) {
    kernel::Request* const done = station_.current;
    kernel::depart(state, station_, done, state.now, features);
    serve_next(state, features);
    return done;
  }

  void carry_on(kernel::State& state) override { serve_next(state, station_.features); }
  /// The arm is already where it was going.
  void withdraw(kernel::State& state, kernel::Request* /*request*/, kernel::Place from) override {
    if (from == kernel::Place::Service) carry_on(state);
  }

 private:
  uint32_t distance_to(uint32_t cylinder) const { return cylinder > arm_ ? cylinder - arm_ : arm_ - cylinder; }

  /// From now until the transfer can start.
  double positioning_time(const Job& job, double overhead, double now) const {
    const double ready = overhead + disk_.seek[job.writes ? 1 : 0]->at(distance_to(job.cylinder));
    // A request that follows on from the last one must not lose a turn to rounding.
    const double grace = kernel::grace_for(disk_.rotation, now);
    const double ahead = job.angle - phase_ - ((now + ready) / disk_.rotation) + grace;
    return ready + (std::max(0.0, ahead - std::floor(ahead) - grace) * disk_.rotation);
  }

  double cost(kernel::Request* request, double now) const {
    const Job& job = job_of(request);
    if (disk_.scheduling == graph::Scheduling::ShortestPositioning) return positioning_time(job, request->demand, now);
    const bool behind =
        disk_.scheduling == graph::Scheduling::Elevator && (moving_up_ ? job.cylinder < arm_ : job.cylinder > arm_);
    return static_cast<double>(distance_to(job.cylinder)) + (behind ? disk_.cylinders : 0);
  }

  [[gnu::noinline]] kernel::Request** choose_next(double now) const {
    kernel::Fifo& line = station_.line;
    kernel::Request** best = &line.head;
    double least = HUGE_VAL;
    uint32_t seen = 0;
    for (kernel::Request** link = best; link != line.tail && seen < disk_.queue_depth; link = &(*link)->next, ++seen) {
      const double candidate = cost(*link, now);
      if (candidate < least) std::tie(best, least) = std::pair(link, candidate);
    }
    return best;
  }

  void start(kernel::State& state, kernel::Request* request, kernel::Features features) {
    const double time = serve(job_of(request), request->demand, state.now);
    station_.current = request;
    track(request, &station_, kernel::Place::Service, features);
    kernel::schedule(state, station_.timer, kernel::EventClass::Completion, state.now, time);
  }

  void serve_next(kernel::State& state, kernel::Features features) {
    if (station_.present == 0 || station_.kept > 0) {
      kernel::set_timer(state, station_.timer, kernel::never);
      return;
    }
    const bool in_order = disk_.scheduling == graph::Scheduling::Fcfs;
    kernel::Request* const next =
        remove(station_.line, in_order ? &station_.line.head : choose_next(state.now), features);
    next->waited += state.now;
    start(state, next, features);
  }

  kernel::Station& station_;
  const graph::Disk& disk_;
  kernel::Generator generator_;
  double phase_;
  uint32_t arm_ = 0;
  bool moving_up_ = true;
};

ROUTINE void disk_locate(kernel::Station& station, kernel::Request* request, double offset, double size, double op) {
  auto& disk = static_cast<Disk&>(*station.mechanism);
  disk.job_of(request) = disk.locate(offset, size, op != 0);
}
ROUTINE bool disk_arrive(kernel::State& state, kernel::Station& station, kernel::Request* request,
                         kernel::Account* account, const kernel::Record* resume, double now, double overhead,
                         double rank, kernel::Features features) {
  static_cast<Disk&>(*station.mechanism).arrive(state, {request, account, resume, now, overhead, rank}, features);
  return true;
}
ROUTINE kernel::Request* disk_complete(kernel::State& state, kernel::Station& station, double /*now*/,
                                       kernel::Features features) {
  return static_cast<Disk&>(*station.mechanism).complete(state, features);
}

}  // namespace headway::sim
