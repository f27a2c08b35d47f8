#pragma once

#include "runtime/sim/measure/duty.hpp"
#include "runtime/sim/measure/sample.hpp"

namespace headway::sim {

/// Sums leaves out the distributions of the devices, which take most of the time and room, unless the model names them.
enum class Detail : uint8_t { Full, Sums };

/// Reads a replication's counters. The kernel accounts for a visit only when it ends, which keeps time averages out of
/// the event loop; the meter makes up for that by looking at the visits under way at both ends of a stretch.
class Meter {
 public:
  Meter(const Image& image, Memory& memory);

  /// Forgets what has happened so far.
  void restart();
  /// Members of a group have just become active or inactive.
  void note_switches();
  /// Since the last restart.
  Sample read(Detail detail = Detail::Full) const;
  /// Since time 0, in a model that has a route which looks back.
  Sample read_all() const;
  /// The workload's response times since the last restart; much cheaper than a whole sample.
  stats::Ratio response(graph::WorkloadId workload) const;
  stats::Ratio population(graph::WorkloadId workload) const;
  /// Its response times with those of failed requests.
  stats::Ratio time_to_end(graph::WorkloadId workload) const;
  /// Those of all its visits to devices.
  IdVector<graph::WorkloadId, stats::Ratio> visit_times() const;

 private:
  struct UnderWay {
    double count = 0;
    double presence = 0;
    double busy = 0;
  };
  struct SourceMark {
    uint64_t issued = 0;
    uint64_t completed = 0;
    uint64_t failed = 0;
  };

  IdVector<AccountId, UnderWay> visits_under_way() const;
  double busy_time(AccountId id, const UnderWay& at_end) const;
  void read_workload(graph::WorkloadId id, Sample& sample) const;
  double presence(graph::WorkloadId workload) const;

  const Image& image_;
  Memory& memory_;
  DutyLog duty_;
  double start_ = 0;
  /// What restarts have forgotten, if it is needed.
  std::optional<Sample> past_;
  IdVector<CellId, double> areas_at_start_;
  IdVector<AccountId, UnderWay> at_start_;
  IdVector<graph::WorkloadId, SourceMark> sources_at_start_;
};

}  // namespace headway::sim
