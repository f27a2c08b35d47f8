#pragma once

#include <deque>

#include "runtime/sim/host/memory.hpp"
#include "runtime/sim/recurrences/table.hpp"

namespace headway::sim {

/// When the servers of a device's members are next free. A member's are a heap, or in order if they are few.
class FreeTimes {
 public:
  FreeTimes(uint32_t members, uint32_t each)
      : each_(each), size_(size_t{members} * each), times_(size_ + members + kernel::overrun) {}

  bool has_one_each() const { return each_ == 1; }
  double* of(size_t member) { return &times_[member * each_]; }
  /// Takes the member's first free server (Kiefer and Wolfowitz), and gives the wait.
  double take(size_t member, double arrival, double demand) {
    double* const free = of(member);
    const double start = std::max(free[0], arrival);
    const double end = start + demand;
    if (each_ > few) {
      sink(free, end);
    } else {
      for (size_t i = 0; i + 1 < each_; ++i) free[i] = std::max(i == 0 ? 0 : free[i], std::min(end, free[i + 1]));
      free[each_ - 1] = each_ == 1 ? end : std::max(free[each_ - 1], end);
    }
    return start - arrival;
  }
  /// How long an arrival now would wait, on average over the members.
  double wait_at(double now) const;

  uint64_t visits = 0;

 private:
  static constexpr size_t few = 16;
  void sink(double* heap, double time) const;

  size_t each_;
  size_t size_;
  /// With the room after them that kernel::Runs needs.
  std::vector<double> times_;
};

/// One replication's tables and random streams, and the compiled loops that work on them.
class StageContext {
 public:
  StageContext(const Simulator& model, Memory& own, uint64_t seed, uint64_t replication);

  /// Room for so many values, until the Lease under which it was taken ends.
  double* scratch(size_t count) {
    if (in_use_ == scratch_.size()) scratch_.emplace_back();
    return scratch_[in_use_++].with_room(count);
  }
  class Lease {
   public:
    explicit Lease(StageContext& context) : context_(context), mark_(context.in_use_) {}
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease() { context_.in_use_ = mark_; }

   private:
    StageContext& context_;
    size_t mark_;
  };

  /// For each row; the result is scratch or one of the table's columns. Throws ValueError.
  const double* evaluate(const Expression& expression, Table& table);
  void tally(kernel::Tally& tally, const double* values, size_t count);
  void account(kernel::Account& account, const double* waits, const double* responses, size_t count);

  template <class Function>
  Function function(FunctionId id) const {
    return reinterpret_cast<Function>(simulator.functions[id.index]);
  }

  const Simulator& simulator;
  const Recurrences& plan;
  Memory& memory;
  IdVector<TableId, Table> tables;
  /// Of the array that is being served.
  Table pieces;
  IdVector<ServersId, FreeTimes> servers;
  /// Arrivals and visits so far.
  uint64_t events = 0;

 private:
  const double* draw(SamplerId id, size_t count);

  std::vector<kernel::Batch, boost::alignment::aligned_allocator<kernel::Batch, 64>> batches_;
  std::deque<Column> scratch_;
  size_t in_use_ = 0;
  std::vector<const double*> inputs_;
  Buffer<uint64_t> buckets_;
};

// The stages that move a table's times on, and account for its visits: in visits.cpp and accesses.cpp.
void run(StageContext& context, Table& table, const stages::Pause& pause);
void run(StageContext& context, const stages::Serve& serve);
void run(StageContext& context, Table& table, const stages::Access& access);

}  // namespace headway::sim
