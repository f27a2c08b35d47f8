// A disk serves one request at a time. Among equally good requests its scheduler takes the oldest.
#pragma once

#include "runtime/sim/mechanisms/disk_buffer.hpp"
#include "runtime/sim/mechanisms/site.hpp"

namespace headway::sim {

class Disk final : public kernel::Mechanism {
 public:
  /// A request carries this in the station's field.
  using Job = DiskJob;

  /// `phase` is the platter's angle at time 0, in turns.
  Disk(kernel::Station& station, const graph::Disk& disk, results::Subject subject, kernel::Generator generator,
       double phase)
      : station_(station),
        disk_(disk),
        subject_(subject),
        generator_(generator),
        arm_(disk, phase),
        buffer_(disk.buffer > 0 ? make_disk_buffer(disk, arm_) : nullptr) {
    station.mechanism = this;
  }
  Disk(const MechanismSite& site, const graph::Disk& disk)
      : Disk(*site.stations.front(), disk, site.subject, site.generator, 0) {}

  /// A negative offset stands for a random place.
  Job locate(double offset, double size, bool writes) {
    if (offset < 0 || !disk_.capacity)
      return {draw_below(generator_, disk_.cylinders), writes, kernel::to_unit(generator_.next()), size, -1};
    const auto [cylinder, angle] = disk_.position_of(offset);
    uses_buffer_ = buffer_ != nullptr;
    return {cylinder, writes, angle, size, offset};
  }

  /// Moves the arm, and gives the time that the job takes.
  double serve(const Job& job, double overhead, double now, kernel::Account& account) {
    ++served_;
    reads_ += job.writes ? 0 : 1;
    const bool follows_on = job.offset >= 0 && job.offset == std::exchange(last_end_, job.offset + job.size);
    double time = 0;
    if (uses_buffer_) {
      const DiskBuffer::Outcome outcome =
          buffer_->serve(job, overhead, now, job.writes && disk_.write_back && read_waits());
      hits_ += outcome.is_hit ? 1 : 0;
      account.background += outcome.background;
      time = outcome.time;
    } else {
      time = arm_.positioning_time(job, overhead, now) + transfer_time(job);
      arm_.move_to(job.cylinder);
    }
    const bool is_helped = job.writes ? disk_.write_back : disk_.buffer > 0;
    if (follows_on && !is_helped && time - overhead - transfer_time(job) > disk_.rotation / 2) ++lost_turns_;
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

  void restart(double /*now*/) override { reads_ = hits_ = 0; }
  void read(double /*now*/, Sample& sample) const override {
    sample.ratios[{subject_, results::Quantity::HitRatio}] += {kernel::as_number(hits_), kernel::as_number(reads_)};
  }
  bool has_warmed_up() override { return !buffer_ || !buffer_->is_filling(); }
  std::optional<std::string> remark() const override {
    if (10 * lost_turns_ <= served_) return std::nullopt;
    return "many sequential requests come too late for their place, and wait for most of a turn. A real drive avoids "
           "that with a 'buffer', and for writes with 'write_back'.";
  }

 private:
  double transfer_time(const Job& job) const { return job.size / std::min(disk_.transfer_at(job.cylinder), disk_.bus); }

  /// Among the next few in line.
  [[gnu::noinline]] bool read_waits() const {
    kernel::Request** link = &station_.line.head;
    for (int seen = 0; seen < 32 && link != station_.line.tail; ++seen, link = &(*link)->next) {
      if (!job_of(*link).writes) return true;
    }
    return false;
  }

  double cost(kernel::Request* request, double now) const {
    const Job& job = job_of(request);
    return uses_buffer_ && buffer_->spares_arm(job) ? -1 : arm_.cost(job, request->demand, now);
  }

  [[gnu::noinline]] kernel::Request** choose_next(double now) const {
    if (uses_buffer_) now = buffer_->catch_up(now);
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
    const double time = serve(job_of(request), request->demand, state.now, *request->account);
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
  results::Subject subject_;
  kernel::Generator generator_;
  Arm arm_;
  std::unique_ptr<DiskBuffer> buffer_;
  /// Reading ahead does nothing for requests that have no offset.
  bool uses_buffer_ = disk_.write_back;
  uint64_t reads_ = 0;
  uint64_t hits_ = 0;
  uint64_t served_ = 0;
  uint64_t lost_turns_ = 0;
  double last_end_ = -1;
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
