#include "runtime/sim/devices/disk.hpp"

#include <cmath>

namespace headway::sim {

using graph::Given;
using graph::Scheduling;
using kernel::Request;

Disk::Disk(kernel::Station& station, const graph::Disk& disk, kernel::Generator generator, double phase)
    : DeviceState(Kind::Disk), station_(station), disk_(disk), generator_(generator), phase_(phase) {
  station.owner = this;
}

Disk::Target Disk::locate(double offset) {
  if (offset < 0 || !disk_.capacity)
    return {draw_below(generator_, disk_.cylinders), kernel::to_unit(generator_.next())};
  const double turns = offset / (disk_.transfer * disk_.rotation);
  return {std::min(disk_.cylinders - 1, static_cast<uint32_t>(offset / *disk_.capacity * disk_.cylinders)),
          turns - std::floor(turns)};
}

Disk::Job Disk::job_of(Request* request) {
  return {{access_of(request).index, access_of(request).angle},
          request->demand,
          given(request, Given::Size),
          given(request, Given::Op) != 0};
}

void Disk::arrive(kernel::State& state, const kernel::Arrival& arrival) {
  const Target target = locate(given(arrival.request, Given::Offset));
  access_of(arrival.request).index = target.cylinder;
  access_of(arrival.request).angle = target.angle;
  kernel::admit(state, station_, arrival, 0);
  if (station_.present == 1) {
    start(state, arrival.request);
  } else {
    kernel::join_line(state, station_, arrival.request, arrival.now, station_.features);
  }
}

uint32_t Disk::distance_to(uint32_t cylinder) const { return cylinder > arm_ ? cylinder - arm_ : arm_ - cylinder; }

double Disk::positioning_time(const Job& job, double now) const {
  const double ready = job.overhead + disk_.seek[job.writes ? 1 : 0]->at(distance_to(job.target.cylinder));
  // A request that follows on from the last one must not lose a turn to rounding.
  const double grace = kernel::grace_for(disk_.rotation, now);
  const double ahead = job.target.angle - phase_ - ((now + ready) / disk_.rotation) + grace;
  return ready + (std::max(0.0, ahead - std::floor(ahead) - grace) * disk_.rotation);
}

double Disk::cost(Request* request, double now) const {
  if (disk_.scheduling == Scheduling::ShortestPositioning) return positioning_time(job_of(request), now);
  const uint32_t cylinder = access_of(request).index;
  const bool behind = disk_.scheduling == Scheduling::Elevator && (moving_up_ ? cylinder < arm_ : cylinder > arm_);
  return static_cast<double>(distance_to(cylinder)) + (behind ? disk_.cylinders : 0);
}

double Disk::serve(const Job& job, double now) {
  const double time = positioning_time(job, now) + (job.size / disk_.transfer);
  moving_up_ = job.target.cylinder == arm_ ? moving_up_ : job.target.cylinder > arm_;
  arm_ = job.target.cylinder;
  return time;
}

Request* Disk::take_next(double now) {
  kernel::Fifo& line = station_.line;
  Request** best = &line.head;
  if (disk_.scheduling != Scheduling::Fcfs) {
    double least = cost(line.head, now);
    uint32_t seen = 1;
    for (Request** link = &line.head->next; link != line.tail && seen < disk_.queue_depth;
         link = &(*link)->next, ++seen) {
      const double candidate = cost(*link, now);
      if (candidate < least) std::tie(best, least) = std::pair(link, candidate);
    }
  }
  Request* const request = remove(line, best, station_.features);
  request->waited += now;
  return request;
}

void Disk::start(kernel::State& state, Request* request) {
  const double time = serve(job_of(request), state.now);
  station_.current = request;
  track(request, &station_, kernel::Place::Service, station_.features);
  kernel::schedule(state, station_.timer, kernel::EventClass::Completion, state.now, time);
}

Request* Disk::complete(kernel::State& state) {
  Request* const done = station_.current;
  kernel::depart(state, station_, done, state.now, station_.features);
  carry_on(state);
  return done;
}

void Disk::carry_on(kernel::State& state) {
  if (station_.present > 0 && station_.kept == 0) {
    start(state, take_next(state.now));
  } else {
    kernel::set_timer(state, station_.timer, kernel::never);
  }
}

}  // namespace headway::sim
