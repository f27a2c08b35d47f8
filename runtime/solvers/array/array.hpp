// The disk array of Yang, Hu and Yang, in plain numbers, and extended to every RAID level, failed disks and any mix of
// requests. Requests arrive at random, and at a uniform first disk.
//
// A read that takes an exponential 10 ms at each of 4 idle disks takes 10 (1 + 1/2 + 1/3 + 1/4) = 20.8 ms.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "runtime/solvers/formulas/fork_join.hpp"
#include "runtime/solvers/kinds.hpp"
#include "runtime/solvers/network/technique.hpp"

namespace headway::solvers::array {

struct PieceTime {
  std::shared_ptr<const Pmf> distribution;
  Moments moments;
  /// Only a drive looks at it.
  Access access{};
};

struct RequestKind {
  double size;
  bool writes;
  /// Within a row.
  double offset;
  /// A member's service time for a piece of some size and direction.
  std::function<PieceTime(double size, bool writes)> time;
  /// They come at even intervals, and so do not wait for each other.
  bool is_paced = false;
};

struct RequestTimes {
  double response = 0;
  /// What it would be if nobody waited.
  double service = 0;
  /// Summed over its pieces.
  double work = 0;
  TimeDistributionPtr distribution{};
};

struct MemberTimes {
  /// Pieces per second, in all.
  double throughput = 0;
  /// Of those that have lost their mirror, if any have.
  double utilization = 0;
  double service = 0;
  double wait = 0;
  /// Of its response time: equation (6).
  double sd = 0;
};

/// The paper's formulas for the mean response time, averaged over the requests.
struct Published {
  /// Equation (15).
  double closed_form = 0;
  /// Equation (16).
  double upper_bound = 0;
  /// Equation (4).
  double independent = 0;
};

class Model {
 public:
  /// `member` is how one disk queues, and `drive` what else it does, if it is more than a queue.
  Model(graph::Array array, graph::Queue member, const std::vector<RequestKind>& kinds, const Drive* drive = nullptr);

  // Each of these takes the rate of each kind of request.
  /// The share of its top speed that the busiest disk needs.
  DriveLoad load(const std::vector<double>& rates) const;
  /// Those of an average disk, of the ones that have lost their mirror or of the others.
  Accesses accesses(const std::vector<double>& rates, bool alone = false) const;
  /// From now on, buffers are as full as these rates leave them, whatever rates a request finds.
  void assume_long_run(std::vector<double> rates) { long_run_ = std::move(rates); }
  std::vector<RequestTimes> times(const std::vector<double>& rates, double arrival_scv);
  MemberTimes members(const std::vector<double>& rates, double arrival_scv) const;
  Published published(const std::vector<double>& rates) const;

  /// Whether each member is an M/G/1 queue with exact moments, given Poisson arrivals; and whether requests never fork.
  bool members_are_exact() const;
  bool never_forks() const;
  void set_speedup(std::vector<double> speedup) { member_.speedup = std::move(speedup); }

 private:
  /// Which queue a piece sees: an ordinary one, the shorter of some mirrors', or that of a disk with no mirror left.
  enum class Line : uint8_t { Ordinary, Shortest, Alone };
  using Shape = std::map<std::pair<Line, size_t>, uint32_t>;

  /// Pieces that run in parallel: how many there are for each line and time, and on which disks, for example.
  struct Phase {
    Shape shape;
    std::vector<uint32_t> disks;
    double service = -1;
  };
  /// One way in which a kind of request can fall on the array.
  struct Plan {
    size_t kind;
    double chance;
    std::vector<size_t> phases;
  };
  /// What a request of one kind brings, on average.
  struct Demand {
    /// Seconds for each disk. Only a failed disk among parities makes these differ.
    std::vector<double> work;
    /// Summed over the disks that it reads and then writes: the write's time, and its product with the read's.
    double returning = 0;
    double products = 0;
    bool is_paced = false;
  };
  struct Traffic;

  void add_plan(size_t kind, const RequestKind& request, std::map<std::pair<double, bool>, size_t>& times,
                uint32_t first_column, double chance);
  Traffic traffic(const std::vector<double>& rates, double arrival_scv) const;
  std::vector<double> work_by_disk(const std::vector<double>& rates) const;
  double crowding(const std::vector<double>& rates, const Traffic& traffic) const;
  std::vector<Pieces> pieces_of(const Phase& phase, const Traffic& traffic) const;
  double correlation(const Phase& phase, const Traffic& traffic) const;

  bool works_apart() const { return drive_ != nullptr && drive_->works_apart(); }
  uint32_t count_disks(bool alone) const;

  graph::Array array_;
  graph::Queue member_;
  const Drive* drive_;
  std::optional<std::vector<double>> long_run_;
  /// For each time, at an idle drive.
  std::vector<Delay> idle_delays_;
  std::vector<Demand> demands_;
  std::vector<PieceTime> times_;
  std::vector<Phase> phases_;
  std::vector<Plan> plans_;
};

/// `member` is the solver for the kind of its members.
KindSolver solver_for(const graph::Array& array, const KindSolver& member);
/// A drive that works apart from its line is solved as an array of one.
ModelMaker lone_drive_model(const KindSolver& drive, Technique technique);

}  // namespace headway::solvers::array
