#pragma once

#include "runtime/sim/recurrences/context.hpp"

namespace headway::sim {

/// Runs a model's recurrences, in place of its event loop. A request's whole future is known as soon as nothing can
/// overtake it, and it is accounted for then; so this serves runs that end by a count, but not those that end at a
/// time.
class Pipeline {
 public:
  Pipeline(const Simulator& simulator, Memory& memory, uint64_t seed, uint64_t replication);

  /// Until the state has no events or no arrivals left. Throws ValueError.
  void run();
  /// Finishes the requests that have been issued, and moves the clock to the end of the last.
  void drain();

  struct Queue {
    graph::DeviceId device;
    /// Estimated from the work ahead, by Little's law.
    double waiting;
  };
  std::vector<Queue> queues() const;

 private:
  void generate(const Recurrences::Source& source, Table& table, double& clock, size_t count);
  /// Gives how many it has issued.
  size_t issue(size_t wanted, uint64_t most);
  void run_stages();
  void run(const stages::Stage& stage);
  void run(Table& table, const stages::Fork& fork);
  void run(Table& table, const stages::Split& split);
  void run(Table& table, const stages::Gate& gate);
  void run(Table& table, const stages::Finish& finish);
  /// Into `rows_` and `other_rows_`, with no branch. Gives the number of the first.
  template <class Predicate>
  size_t divide(size_t rows, Predicate is_first);
  void tally_by_direction(kernel::Source& source, const double* ops, const double* responses, size_t rows);
  void note_ends(Table& table, bool is_sorted);
  void settle_mechanisms();

  StageContext context_;
  const Recurrences& plan_;
  kernel::State& state_;
  /// For each source, the time of its last arrival, and those that are not yet due.
  std::vector<double> clocks_;
  std::vector<Table> coming_;
  /// No request that is yet to be issued is earlier.
  double horizon_ = 0;
  double last_end_ = 0;
  uint64_t issued_ = 0;
  /// At the gates.
  size_t held_ = 0;
  /// What the rounds are shortened by, to make room for an array's pieces.
  size_t widest_ = 1;
  Buffer<uint32_t> rows_;
  Buffer<uint32_t> other_rows_;
  RowSorter sorter_;
};

}  // namespace headway::sim
