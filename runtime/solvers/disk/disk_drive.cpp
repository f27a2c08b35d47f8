// A disk as a member of an array, or with a write-back buffer.
//
// Writes that are in the buffer are a second queue for the arm, which gets the time that reads leave, and grows faster
// as it grows longer. A read waits for the one that is under way.
#include <algorithm>
#include <cmath>

#include "runtime/graph/speeds.hpp"
#include "runtime/solvers/disk/disk.hpp"
#include "runtime/solvers/formulas/background_work.hpp"
#include "runtime/solvers/formulas/general_service.hpp"

namespace headway::solvers::disk {
namespace {

class DiskDrive final : public Drive {
 public:
  DiskDrive(const graph::Disk& disk, RandomVariables& random, const Pmf* offsets)
      : disk_(narrowed(disk, offsets)), build_(random.build()) {
    const auto time = [&](double op) {
      return service_time(build_, disk, build_.constant(0), build_.constant(0), build_.constant(op), offsets);
    };
    positioning_[0] = time(0);
    positioning_[1] = disk.seek[1] == disk.seek[0] ? positioning_[0] : time(1);
    if (disk.write_back) write_positioning_ = compress(*random.pmf({positioning_[1]}), 256);
  }

  graph::ExprId time_in_line(graph::ExprId overhead, double size, bool writes) override {
    if (is_written_back({size, writes})) return build_.add(overhead, build_.constant(size / disk_.bus));
    return build_.add(positioning_[writes ? 1 : 0], build_.add(overhead, build_.constant(size / mean_transfer(disk_))));
  }

  std::vector<double> speeds(const Accesses& mix, double absent) const override {
    const Sums sums = sums_of(mix);
    return sums.direct > 0 ? scheduling_speeds(disk_, sums.direct_work / sums.direct, absent) : std::vector<double>();
  }

  std::optional<double> streaming_time(double size) const override {
    return disk_.buffer >= size ? std::optional(size / mean_transfer(disk_)) : std::nullopt;
  }

  bool works_apart() const override { return disk_.write_back; }

  DriveLoad load(const Accesses& accesses, double line) const override {
    const Sums sums = sums_of(accesses);
    if (sums.buffered == 0) return {line, line};
    const double direct = sums.direct > 0 ? line * sums.direct_work / sums.line_work : 0;
    return {line,
            std::max(line, direct + (sums.buffered * write_time(sums) / graph::saturated_speed(buffer_queue(sums))))};
  }

  std::vector<Delay> delays(const Accesses& found, const Accesses& long_run, double arrival_scv) const override {
    const Sums sums = sums_of(long_run);
    std::vector<Delay> result(found.size());
    if (sums.buffered == 0) return result;
    const graph::Queue queue = buffer_queue(sums);
    const double mean = write_time(sums);
    const double fastest = sums.buffered * mean / graph::saturated_speed(queue);
    const double direct = std::min(1 - fastest - 1e-9, direct_load(long_run, sums));
    const double scv = (moment(write_positioning_, 2) - std::pow(moment(write_positioning_, 1), 2)) / (mean * mean);
    const double dispersion = arrival_scv + scv;
    const VariableSpeed times = with_variable_speed(queue, sums.buffered * mean / (1 - direct), dispersion / 2);

    Pmf writing = write_positioning_;
    for (Atom& atom : writing.atoms) atom.value += mean - moment(write_positioning_, 1);
    // A full buffer stops the line, so beyond that the arm serves all work in order. Some of it is the reads' own.
    const double load = fastest + direct;
    const double reads_ahead = direct * dispersion / (2 * (1 - direct));
    const Delay full =
        overflow_delay({load, load, sums.buffered / fastest, dispersion}, places(sums) - 1 + reads_ahead);
    for (size_t i = 0; i < found.size(); ++i) {
      // A write needs no arm, but may stand behind a read that does.
      const double exposed = is_written_back(found[i]) ? std::min(1.0, sums_of(found).direct_work) : 1;
      result[i] = full + residual_delay(exposed * times.chance_of_waiting, scaled(writing, times.in_service));
      if (is_written_back(found[i])) result[i].background = mean * times.in_service;
    }
    return result;
  }

 private:
  /// Per second.
  struct Sums {
    /// Accesses that wait for the arm, and their time in line.
    double direct = 0;
    double direct_work = 0;
    double buffered = 0;
    double buffered_bytes = 0;
    double line_work = 0;
  };

  bool is_written_back(const Access& access) const {
    return access.writes && disk_.write_back && access.size <= disk_.buffer;
  }

  Sums sums_of(const Accesses& accesses) const {
    Sums sums;
    for (const Access& access : accesses) {
      sums.line_work += access.rate * access.in_line;
      if (is_written_back(access)) {
        sums.buffered += access.rate;
        sums.buffered_bytes += access.rate * std::max(512.0, access.size);
      } else {
        sums.direct += access.rate;
        sums.direct_work += access.rate * access.in_line;
      }
    }
    return sums;
  }

  double direct_load(const Accesses& accesses, const Sums& sums) const {
    return sums.direct_work / graph::saturated_speed({.speedup = speeds(accesses, 0.5)});
  }
  double places(const Sums& sums) const { return std::floor(disk_.buffer * sums.buffered / sums.buffered_bytes); }
  double write_time(const Sums& sums) const {
    return moment(write_positioning_, 1) + (sums.buffered_bytes / sums.buffered / mean_transfer(disk_));
  }

  graph::Queue buffer_queue(const Sums& sums) const {
    const double mean = write_time(sums);
    if (std::abs(mean - speeds_for_) > 1e-9 * mean) buffer_speeds_ = scheduling_speeds(disk_, speeds_for_ = mean, 0.5);
    std::vector<double> speeds = buffer_speeds_;
    speeds.resize(std::min(speeds.size(), static_cast<size_t>(std::max(1.0, places(sums)))));
    return {.speedup = std::move(speeds)};
  }

  graph::Disk disk_;
  graph::ExprBuilder& build_;
  /// For reads and for writes. It is the same for every access, so it is worked out once.
  std::array<graph::ExprId, 2> positioning_;
  Pmf write_positioning_;
  mutable std::vector<double> buffer_speeds_;
  mutable double speeds_for_ = 0;
};

}  // namespace

std::unique_ptr<Drive> make_drive(const graph::Disk& disk, RandomVariables& random, const Pmf* offsets) {
  return std::make_unique<DiskDrive>(disk, random, offsets);
}

}  // namespace headway::solvers::disk
