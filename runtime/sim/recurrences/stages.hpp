// A model that needs no event list, as stages that each work on a whole table of requests.
//
// Where nothing feeds back and every queue is first come, first served, a request's times depend only on the requests
// that came before it. So a round issues some hundreds of requests, and each stage takes all of them at once.
#pragma once

#include "runtime/sim/image.hpp"

namespace headway::sim {

using TableId = Id<struct TableTag>;
using SamplerId = Id<struct SamplerTag>;
using FunctionId = Id<struct FunctionTag>;
using ServersId = Id<struct ServersTag>;
/// A table's columns are the time that each request has got to, its start, and then the variables.
using ColumnId = Id<struct ColumnTag>;

constexpr ColumnId time_column{0};
constexpr ColumnId start_column{1};
constexpr size_t fixed_columns = 2;

/// Compiled code that works out an expression for each row. It reads and writes whole vectors, past the last row.
using ColumnFunction = void (*)(double* result, const double* const* inputs, const double* constants, uint64_t rows);

struct Expression {
  /// Missing where the one input is the value.
  std::optional<FunctionId> function{};
  std::vector<std::variant<SamplerId, ColumnId>> inputs{};
  std::vector<double> constants{};
  std::optional<graph::Formula> checked{};
};

/// Which member of a group: the same for all, the one in the index column of a fork's branch, or each row's own.
using Member = std::variant<uint32_t, ColumnId, Expression>;

namespace stages {

struct Stage;

struct Set {
  ColumnId column;
  Expression value;
};

struct Pause {
  Expression time;
  /// Of the first member, if it is a device.
  std::optional<AccountId> account{};
  Member member{};
};

/// Its inputs are each in order of time. It takes them in that order across all.
struct Serve {
  struct Input {
    TableId table;
    Expression demand;
    AccountId account;
    Member member;
  };
  ServersId servers;
  std::vector<Input> inputs;
};

/// A disk, a drum or an array, whose input is in order of time.
struct Access {
  graph::DeviceId device;
  MechanismId mechanism;
  ServersId servers;
  AccountId account;
  /// For a piece of an array, over a table whose `piece_columns` hold its size and op.
  Expression service{};
  Expression size{};
  Expression op{};
  std::optional<Expression> offset{};
  /// Where all requests to an array are the same run of single servers: the sizes of its pieces, and its first member.
  std::vector<double> run{};
  Expression first_member{};
};

/// Each arm starts from the table's times. With a `wait` of 0 the times stay as they were.
struct Fork {
  std::vector<std::vector<Stage>> arms;
  uint32_t copies = 1;
  std::optional<ColumnId> index{};
  uint32_t wait = 0;
};

/// Adds each row to the table of its arm.
struct Split {
  /// Missing if there is only one.
  std::optional<Expression> arm;
  std::vector<TableId> tables;
};

/// Moves the rows whose time the sources have reached to another table, in order. The rest wait for a later round,
/// whose requests could still overtake them.
struct Gate {
  TableId onward;
  bool is_sorted;
};

struct Finish {
  graph::WorkloadId workload;
  bool is_sorted;
  /// Where the route is one visit, the workload shares that one's histogram.
  std::optional<AccountId> only_visit{};
  /// Of a workload that both reads and writes.
  std::optional<ColumnId> op{};
};

struct Stage {
  TableId table;
  std::variant<Set, Pause, Serve, Access, Fork, Split, Gate, Finish> action;
};

}  // namespace stages

struct Recurrences {
  struct Source {
    graph::WorkloadId workload;
    Expression gap;
    TableId table;
  };
  struct Sampler {
    SamplerSetup setup;
    FunctionId generate;
  };
  struct Servers {
    graph::DeviceId device;
    uint32_t members;
    uint32_t each;
  };

  std::vector<Source> sources;
  std::vector<stages::Stage> stages;
  IdVector<SamplerId, Sampler> samplers;
  IdVector<ServersId, Servers> servers;
  size_t tables = 0;
  size_t columns = fixed_columns;
  /// The loops of kernel/columns.hpp, where some stage needs them.
  FunctionId add_up;
  FunctionId tally;
  FunctionId serve;
  FunctionId serve_runs;
  FunctionId check;

  std::array<ColumnId, 2> piece_columns() const { return {ColumnId(columns), ColumnId(columns + 1)}; }
};

}  // namespace headway::sim
