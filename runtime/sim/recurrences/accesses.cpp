// Disks, drums and arrays as recurrences. Their mechanics are those that events use.
#include <algorithm>

#include "runtime/base/invariant.hpp"
#include "runtime/kernel/runs.hpp"
#include "runtime/sim/mechanisms/array.hpp"
#include "runtime/sim/mechanisms/drum.hpp"
#include "runtime/sim/recurrences/context.hpp"

namespace headway::sim {
namespace {

class Accesses {
 public:
  Accesses(StageContext& context, Table& table, const stages::Access& access)
      : context_(context),
        table_(table),
        access_(access),
        rows_(table.rows()),
        times_(table[time_column]),
        waits_(context.scratch(rows_)),
        responses_(context.scratch(rows_)),
        servers_(context.servers[access.servers]),
        account_(context.memory.account(access.account)) {}

  void run() {
    invariant(serve_as<Drum>() || serve_as<Disk>() || serve_as<Array>(), "recurrences know the device's mechanism");
    for (size_t row = 0; row < rows_; ++row) times_[row] += responses_[row];
    const double before = account_.response.sum;
    context_.account(account_, waits_, responses_, rows_);
    account_.inside.balance += account_.response.sum - before;
    servers_.visits += rows_;
  }

 private:
  struct Pieces {
    size_t count;
    const double* demands;
    double* waits;
    double* responses;
  };

  void take_requests() {
    sizes_ = context_.evaluate(access_.size, table_);
    ops_ = context_.evaluate(access_.op, table_);
    if (access_.offset) offsets_ = context_.evaluate(*access_.offset, table_);
  }
  double offset_of(size_t row) const { return offsets_ != nullptr ? offsets_[row] : -1; }

  template <class Kind>
  bool serve_as() {
    auto* const mechanism = dynamic_cast<Kind*>(context_.memory.mechanisms()[access_.mechanism.index].get());
    if (mechanism != nullptr) serve(*mechanism);
    return mechanism != nullptr;
  }

  void serve(Drum& drum) {
    for (size_t row = 0; row < rows_; ++row) {
      const Drum::Booking booking = drum.serve(account_, times_[row]);
      waits_[row] = booking.wait;
      responses_[row] = booking.response;
    }
    if (rows_ > 0) *servers_.of(0) = times_[rows_ - 1] + responses_[rows_ - 1];
  }

  void serve(Disk& disk) {
    take_requests();
    const double* const overheads = context_.evaluate(access_.service, table_);
    double& free_at = *servers_.of(0);
    for (size_t row = 0; row < rows_; ++row) {
      const double start = std::max(free_at, times_[row]);
      free_at =
          start + disk.serve(disk.locate(offset_of(row), sizes_[row], ops_[row] != 0), overheads[row], start, account_);
      waits_[row] = start - times_[row];
      responses_[row] = free_at - times_[row];
    }
  }

  void serve(Array& array) {
    const auto& kind = std::get<graph::Array>(context_.simulator.graph.devices[access_.device].kind);
    const Pieces pieces = !access_.run.empty() ? serve_runs(kind.geometry.disks)
                                               : serve_placed(array, std::holds_alternative<graph::Disk>(kind.member));
    context_.account((&account_)[1], pieces.waits, pieces.responses, pieces.count);
  }

  Pieces demands_of(Table& pieces) {
    const size_t count = pieces.rows();
    return {count, context_.evaluate(access_.service, pieces), context_.scratch(count), context_.scratch(count)};
  }

  /// Gives each piece its request's variables.
  void describe(Table& pieces, size_t piece, size_t row, double size, bool writes) {
    for (size_t column = fixed_columns; column < context_.plan.columns; ++column)
      pieces[ColumnId(column)][piece] = table_[ColumnId(column)][row];
    pieces[context_.plan.piece_columns()[0]][piece] = size;
    pieces[context_.plan.piece_columns()[1]][piece] = writes ? 1 : 0;
  }

  /// Every request is the same run of neighbouring members, from a random first one.
  Pieces serve_runs(size_t disks) {
    const size_t length = access_.run.size();
    Table& table = context_.pieces;
    table.resize(rows_ * length);
    const bool needs_columns = std::ranges::any_of(
        access_.service.inputs, [](const auto& input) { return std::holds_alternative<ColumnId>(input); });
    if (needs_columns) take_requests();
    for (size_t row = 0; needs_columns && row < rows_; ++row) {
      for (size_t i = 0; i < length; ++i) describe(table, (row * length) + i, row, access_.run[i], ops_[row] != 0);
    }
    const Pieces pieces = demands_of(table);
    const kernel::Runs runs{times_,
                            context_.evaluate(access_.first_member, table_),
                            rows_,
                            length,
                            disks,
                            servers_.of(0),
                            pieces.demands,
                            pieces.waits,
                            pieces.responses,
                            waits_,
                            responses_};
    context_.function<void (*)(const kernel::Runs&)>(context_.plan.serve_runs)(runs);
    return pieces;
  }

  Pieces serve_placed(Array& array, bool of_disks) {
    struct Place {
      uint32_t disk;
      double offset;
    };
    take_requests();
    Table& table = context_.pieces;
    std::vector<Place> places;
    std::vector<size_t> ends;
    for (size_t row = 0; row < rows_; ++row) {
      const std::span<const Placement::Placed> placed = array.place(offset_of(row), sizes_[row], ops_[row] != 0);
      table.resize(ends.emplace_back(places.size() + placed.size()));
      for (size_t i = placed.size(); i-- > 0;) {
        describe(table, places.size(), row, placed[i].piece->size, placed[i].piece->writes);
        places.push_back({placed[i].disk, offsets_ != nullptr ? placed[i].piece->offset : -1});
      }
    }
    table.resize(places.size());
    const Pieces pieces = demands_of(table);
    const double* const sizes = table[context_.plan.piece_columns()[0]];
    const double* const ops = table[context_.plan.piece_columns()[1]];
    for (size_t row = 0, piece = 0; row < rows_; ++row) {
      double response = 0;
      double longest = 0;
      for (; piece < ends[row]; ++piece) {
        const auto [member, offset] = places[piece];
        double demand = pieces.demands[piece];
        if (of_disks) {
          Disk& disk = array.disk(member);
          demand = disk.serve(disk.locate(offset, sizes[piece], ops[piece] != 0), demand,
                              std::max(*servers_.of(member), times_[row]), (&account_)[1]);
        }
        pieces.waits[piece] = servers_.take(member, times_[row], demand);
        pieces.responses[piece] = pieces.waits[piece] + demand;
        response = std::max(response, pieces.responses[piece]);
        longest = std::max(longest, demand);
      }
      responses_[row] = response;
      // Without queues it would have taken as long as its longest service.
      waits_[row] = response - longest;
    }
    return pieces;
  }

  StageContext& context_;
  Table& table_;
  const stages::Access& access_;
  size_t rows_;
  double* times_;
  double* waits_;
  double* responses_;
  FreeTimes& servers_;
  kernel::Account& account_;
  const double* sizes_ = nullptr;
  const double* ops_ = nullptr;
  const double* offsets_ = nullptr;
};

}  // namespace

void run(StageContext& context, Table& table, const stages::Access& access) { Accesses(context, table, access).run(); }

}  // namespace headway::sim
