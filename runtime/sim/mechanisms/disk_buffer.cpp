#include "runtime/sim/mechanisms/disk_buffer.hpp"

#include <deque>
#include <utility>

namespace headway::sim {
namespace {

class SegmentedBuffer final : public DiskBuffer {
 public:
  SegmentedBuffer(const graph::Disk& disk, Arm& arm) : disk_(disk), arm_(arm) {}

  Outcome serve(const DiskJob& job, double overhead, double now, bool read_waits) override {
    catch_up(latest_ = now);
    const double ready = now + overhead;
    std::optional<double> end;
    if (is_written_back(job)) {
      occupy(now, ready);
      end = take_write(job, ready, read_waits);
    } else if (!job.writes && continues_stream(job, ready)) {
      // Reading ahead is work as far as it is used.
      occupy(now - (job.size / stream_->rate), now);
      end = follow_stream(job, now, ready);
    } else if (!job.writes && holds(job)) {
      end = ready + (job.size / disk_.bus);
    }
    const double time = (end ? *end : access_platter(job, now, ready)) - now;
    occupy(now, now + time);
    return {time, end && !job.writes, std::exchange(worked_, 0) - time};
  }

  double catch_up(double now) override {
    write_back_until(now);
    if (dirty_.size() < choices()) level_at_ = now;
    if (stream_) extend_to(head_at(now));
    return std::max(now, arm_free_);
  }

  bool spares_arm(const DiskJob& job) const override { return job.writes ? is_written_back(job) : holds(job); }

  bool is_filling() const override { return level_at_ < latest_ / 2; }

 private:
  struct Segment {
    double begin;
    double end;
  };
  /// The head reads on into the newest segment. It passes `from` at the time `since`, and stops at `limit`.
  struct Stream {
    double from;
    double since;
    double limit;
    double rate;
  };

  size_t choices() const { return disk_.scheduling == graph::Scheduling::Fcfs ? 1 : disk_.queue_depth; }
  static double room_for(const DiskJob& job) { return std::max(job.size, 512.0); }
  bool is_written_back(const DiskJob& job) const {
    return job.writes && disk_.write_back && room_for(job) <= disk_.buffer;
  }
  double dirty_bytes_at(double time) const { return waiting_bytes_ + (time < arm_free_ ? bytes_under_way_ : 0); }

  void occupy(double from, double to) {
    worked_ += std::max(0.0, to - std::max(from, busy_until_));
    busy_until_ = std::max(busy_until_, to);
  }

  // Reading.

  bool holds(const DiskJob& job) const {
    return job.offset >= 0 && std::ranges::any_of(segments_, [&](const Segment& segment) {
             return segment.begin <= job.offset && job.offset + job.size <= segment.end;
           });
  }

  double head_at(double time) const {
    return std::min(stream_->limit, stream_->from + (std::max(0.0, time - stream_->since) * stream_->rate));
  }
  double time_of(double offset) const {
    return offset <= stream_->from ? 0 : stream_->since + ((offset - stream_->from) / stream_->rate);
  }
  double limit_after(const DiskJob& job) const {
    return std::min(*disk_.capacity, job.offset + std::max(2 * job.size, disk_.buffer - waiting_bytes_));
  }

  /// The head has passed its start, or gets there no later than by seeking.
  bool continues_stream(const DiskJob& job, double ready) const {
    if (!stream_ || job.offset < segments_.back().begin || job.offset > stream_->limit) return false;
    return job.offset <= stream_->from || time_of(job.offset) <= ready + arm_.positioning_time(job, 0, ready) + 1e-9;
  }

  double follow_stream(const DiskJob& job, double now, double ready) {
    if (now > stream_->since) {
      // A head that has stopped must wait for its place to come round.
      const double stopped_for = std::max(0.0, now - time_of(stream_->limit));
      const double pause = stopped_for > 0 ? disk_.rotation - std::fmod(stopped_for, disk_.rotation) : 0;
      stream_ = {head_at(now), now + pause, stream_->limit, disk_.transfer_at(job.cylinder)};
    }
    stream_->limit = std::max(stream_->limit, limit_after(job));
    return std::max(time_of(job.offset + job.size), std::max(ready, time_of(job.offset)) + (job.size / disk_.bus));
  }

  void stop_stream(double time) {
    if (!stream_) return;
    extend_to(head_at(time));
    arm_.move_to(disk_.position_of(segments_.back().end).cylinder);
    stream_.reset();
  }

  double access_platter(const DiskJob& job, double now, double ready) {
    stop_stream(ready);
    const double start = std::max({now, ready, arm_free_});
    const double arrival = start + arm_.seek_time(job);
    const double first = start + arm_.positioning_time(job, 0, start);
    const double rate = disk_.transfer_at(job.cylinder);
    const double end = first + (job.size / std::min(rate, disk_.bus));
    arm_.move_to(job.cylinder);
    arm_free_ = job.writes ? end : first + (job.size / rate);
    bytes_under_way_ = 0;
    if (job.writes || job.offset < 0) return end;
    const double before = disk_.reads_on_arrival ? std::max(0.0, first - arrival) * rate : 0;
    keep({std::max(0.0, job.offset - before), job.offset + job.size});
    stream_ = {job.offset + job.size, arm_free_, std::max(job.offset + job.size, limit_after(job) - before), rate};
    return end;
  }

  void keep(Segment segment) {
    constexpr size_t most_segments = 16;
    if (segments_.size() == most_segments) forget_oldest();
    segments_.push_back({segment.begin, segment.begin});
    extend_to(segment.end);
  }

  void forget_oldest() {
    kept_bytes_ -= segments_.front().end - segments_.front().begin;
    segments_.pop_front();
  }

  void extend_to(double end) {
    Segment& newest = segments_.back();
    const Segment longer{std::max(newest.begin, end - disk_.buffer), std::max(newest.end, end)};
    kept_bytes_ += (longer.end - longer.begin) - (newest.end - newest.begin);
    newest = longer;
    while (kept_bytes_ > disk_.buffer && segments_.size() > 1) forget_oldest();
  }

  // Writing.

  double take_write(const DiskJob& job, double ready, bool read_waits) {
    if (!read_waits) write_back_until(ready);
    while (dirty_bytes_at(ready) + room_for(job) > disk_.buffer && (ready < arm_free_ || !dirty_.empty())) {
      level_at_ = ready;
      if (ready >= arm_free_) {
        arm_free_ = ready;
        write_back_one();
      }
      ready = arm_free_;
      occupy(busy_until_, ready);
    }
    const double end = ready + (job.size / disk_.bus);
    occupy(ready, end);
    if (!read_waits) write_back_until(end);
    stop_stream(end);
    if (arm_free_ < end) std::tie(arm_free_, bytes_under_way_) = std::pair(end, 0.0);
    dirty_.push_back(job);
    waiting_bytes_ += room_for(job);
    if (job.offset >= 0) keep({job.offset, job.offset + job.size});
    return end;
  }

  /// The clock rounds, so an instant between two requests is no pause.
  void write_back_until(double time) {
    while (!dirty_.empty() && arm_free_ < time - (1e-4 * disk_.rotation)) write_back_one();
  }

  void write_back_one() {
    const double start = arm_free_;
    stop_stream(start);
    auto best = dirty_.begin();
    double least = HUGE_VAL;
    for (auto each = best, last = best + static_cast<ptrdiff_t>(std::min(choices(), dirty_.size())); each != last;
         ++each) {
      if (const double cost = arm_.cost(*each, 0, start); cost < least) std::tie(best, least) = std::pair(each, cost);
    }
    const DiskJob job = *best;
    dirty_.erase(best);
    arm_free_ = start + arm_.positioning_time(job, 0, start) + (job.size / disk_.transfer_at(job.cylinder));
    arm_.move_to(job.cylinder);
    bytes_under_way_ = room_for(job);
    waiting_bytes_ = dirty_.empty() ? 0 : waiting_bytes_ - bytes_under_way_;
    occupy(start, arm_free_);
  }

  const graph::Disk& disk_;
  Arm& arm_;
  /// Reading ahead does not count, since it gives way at once.
  double arm_free_ = 0;

  /// The oldest is first.
  std::deque<Segment> segments_;
  double kept_bytes_ = 0;
  std::optional<Stream> stream_;

  /// Those that have yet to start, the oldest first.
  std::deque<DiskJob> dirty_;
  double waiting_bytes_ = 0;
  double bytes_under_way_ = 0;
  /// The last time at which it was full, or held no more than the arm chooses among; and that of the last request.
  double level_at_ = 0;
  double latest_ = 0;

  /// Of the time in which either a request or the arm is at work.
  double busy_until_ = 0;
  double worked_ = 0;
};

}  // namespace

std::unique_ptr<DiskBuffer> make_disk_buffer(const graph::Disk& disk, Arm& arm) {
  return std::make_unique<SegmentedBuffer>(disk, arm);
}

}  // namespace headway::sim
