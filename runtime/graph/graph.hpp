// The intermediate graph: all that the solvers and the code generator know about a model.
//
// Each workload has its own copy of its route, as a control-flow graph with named paths expanded. A visit therefore
// knows its workload and its service time, and every request variable has exactly one definition.
#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "runtime/base/quantity.hpp"
#include "runtime/graph/devices.hpp"
#include "runtime/graph/formula.hpp"
#include "runtime/graph/metric_keys.hpp"

namespace headway::graph {

using NodeId = Id<struct NodeTag>;

/// Of a part of a component. Each member of the component has `each` members of the part, which follow each other.
struct Ownership {
  DeviceId component;
  uint32_t each = 1;
  /// It is a group even within one member of the component.
  bool is_group = false;
};

struct Device {
  /// That of a part starts with its component's: "cart.cpu".
  std::string name;
  Span span;
  DeviceKind kind;
  bool is_group = false;
  uint32_t members = 1;
  std::optional<Ownership> owner{};
  /// Of the members in one member of its component, `any` and `all` use the first so many.
  std::optional<Level> active{};

  /// Its members in one member of its component; all of them, if it is in none.
  uint32_t each() const { return owner ? owner->each : members; }
};

/// What a visit or a lookup tells its device, as far as the device needs it.
enum class Given : uint8_t {
  Size,
  Key,
  Offset,
  Op,
  /// The second stage of a service that has two.
  Transfer,
  // An I/O call, and its time at each part.
  Task,
  CpuOnHit,
  CpuOnMiss,
  SearchOnHit,
  SearchOnMiss,
  Backplane,
  Adapter,
  Path,
  Disk,
  /// How long it waits before it gives up, and how long a cold token takes.
  Patience,
  Startup,
  /// The op of a lookup, if it may be a write. A cache is given `Op` only where that changes the size of an entry.
  Writes,
};
using Givens = std::map<Given, Formula>;

struct Visit {
  DeviceId device;
  Formula member;
  /// The service time, or its first stage. Where a request is split among members, it is that of each piece.
  Formula service;
  NodeId next;
  /// Only where the discipline looks at it.
  std::optional<ExprId> priority{};
  Givens given{};
};

struct Lookup {
  DeviceId cache;
  Formula member;
  NodeId if_hit;
  NodeId if_miss;
  Givens given{};
  /// `if_miss` is a Loop, which goes round once for each written entry that has been pushed out.
  bool evicts = false;
};

struct Sleep {
  Formula time;
  NodeId next;
};

/// Evaluates a Variable's definition, which is `value`, and keeps the result with the request.
struct Assign {
  std::string name;
  ExprId variable;
  Formula value;
  NodeId next;

  /// The size of the written entry that a cache has pushed out, or its key, which is taken last. `value` then only
  /// stands for the values that it can have.
  struct Evicted {
    DeviceId cache;
    Formula member;
    Given what;
  };
  std::optional<Evicted> evicted{};
};

struct Choose {
  std::vector<double> probabilities;
  std::vector<NodeId> arms;
  StreamKey stream;
};

struct Branch {
  ExprId condition;
  NodeId if_true;
  NodeId if_false;
};

/// Draws a count and goes on to `loop`, a Loop.
struct Repeat {
  Formula count;
  NodeId loop;
};

/// Runs the body, which leads back here, until the count is used up.
struct Loop {
  NodeId body;
  NodeId next;
};

/// The start of a named path. Every cycle passes through a Label or a Loop.
struct Label {
  std::string name;
  NodeId next;
};

// The next five steps start branches: copies of the request, each of which runs until it fails or comes to a Join.
//
// Some steps give a Variable its value without an Assign. Its definition is then a draw over the values that it can
// have.

struct Fork {
  std::vector<NodeId> arms;
  /// Of each arm. For `all`, the one arm runs once for each member, whose number is in `index`.
  uint32_t copies = 1;
  std::optional<ExprId> index{};
  /// For so many branches, or for all if there are fewer.
  uint32_t wait = 0;
  bool cancel = false;
  NodeId next{};
  /// Takes the place of `copies` if their number varies.
  std::optional<Formula> drawn_copies{};
  /// Of `all`, if it runs only for the active members of this group; `within` is as in a Balance.
  std::optional<DeviceId> active_of{};
  std::optional<ExprId> within{};

  size_t branches() const { return arms.size() * copies; }
};

/// Whose `retries` and `fallbacks` a step adds to: those of the innermost named path without parameters that it is in,
/// or else its workload's. So they do not depend on which paths are measured.
struct Counted {
  bool is_in_path = false;
  /// The path, if it is measured, and its member if it is in a group of components.
  std::optional<DeviceId> region{};
  Formula member{};
};

struct Timeout {
  NodeId body;
  Formula time;
  Formula backoff;
  ExprId attempt;
  uint32_t retries = 0;
  bool cancel = false;
  NodeId next{};
  std::optional<NodeId> fallback{};
  Counted counted{};
  /// A `try` has none, and its `time` is beyond reach.
  bool has_deadline = true;
};

struct Hedge {
  NodeId body;
  Formula after;
  bool cancel = false;
  NodeId next{};
};

struct Async {
  NodeId body;
  NodeId next;
};

/// Waits at a batcher. The one branch of each batch is a copy of its oldest member, and all members wait for it.
struct Batch {
  /// What each member brings, and the Variable that has the sum inside the body.
  struct Sum {
    Formula term;
    ExprId variable;
  };

  DeviceId batcher;
  Formula member;
  /// Steps of one line share their batches, whichever routes they are in. Their sums correspond.
  uint32_t line = 0;
  /// What a member takes of the limit.
  Formula weight;
  /// The first is the count.
  std::vector<Sum> sums{};
  NodeId body{};
  /// The body's Join.
  NodeId end{};
  NodeId next{};
};

struct Join {
  /// Where the request that waits for the branch goes on. Nobody waits for an Async's.
  std::optional<NodeId> next;
};

/// Takes tokens. The body ends in a Release, which also leads to `next`.
struct Hold {
  DeviceId pool;
  Formula member;
  Formula tokens;
  NodeId body;
  NodeId next;
  /// Only where the discipline looks at it.
  std::optional<ExprId> priority{};
  Givens given{};
};

struct Release {
  NodeId next;
};

/// Goes into a component or a measured path. The body ends in a Leave, which also leads to `next`.
struct Enter {
  DeviceId region;
  Formula member;
  NodeId body;
  NodeId next;
};

struct Leave {
  NodeId next;
};

/// Runs a named path that is too large to be written out for each use. Several calls share the body, which ends in a
/// Return. No body leads to a call of itself, so a request needs one place for each to remember where it came from.
struct Call {
  NodeId body;
  NodeId end;
  NodeId next;
};

struct Return {};

enum class Policy : uint8_t { RoundRobin, Fewest, TwoChoices, Random, Hash };

/// Picks a member by the state of its group. Random and hashed choices are plain expressions, unless only some members
/// are active.
struct Balance {
  DeviceId group;
  Policy policy;
  ExprId index;
  StreamKey stream;
  NodeId next;
  /// Of a group in a group of components: the member of the component, among whose members it picks.
  std::optional<ExprId> within{};
  /// Its group has `active`, so the request fails if that is 0.
  bool is_among_active = false;
  /// For Policy::Hash.
  std::optional<ExprId> key{};
};

/// All the values are worked out before any is written.
struct Set {
  struct Write {
    DeviceId state;
    ExprId member;
    Formula value;
  };
  std::vector<Write> writes;
  NodeId next;
};

struct Fail {};
struct Finish {};

struct Node {
  std::variant<Finish, Visit, Sleep, Assign, Choose, Branch, Repeat, Loop, Label, Lookup, Fork, Timeout, Hedge, Async,
               Batch, Join, Hold, Release, Balance, Enter, Leave, Call, Return, Set, Fail>
      step;
  WorkloadId workload;
  Span span;
};

/// Independent gaps between arrivals; Poisson arrivals have exponential ones.
struct Renewal {
  Formula gap;
};

/// Poisson arrivals whose rate goes round some phases, starting with the first.
struct Modulated {
  std::vector<double> rates;
  std::vector<double> durations;
  /// The durations are the means of exponential times, as in mmpp(); otherwise they are fixed.
  bool bursts = false;
  StreamKey stream{};
};

/// Poisson arrivals whose rate follows states.
struct Controlled {
  Level rate;
  StreamKey stream{};
};

struct Schedule {
  /// In ascending order.
  std::vector<double> times;
};

struct Users {
  uint32_t count = 0;
  Formula think;
};

/// The source of an `every` route. Its requests are no load: they have no metrics, and keep no run alive.
struct Periodic {
  Formula period;
  /// The metrics that it reads, each over the period that has just ended.
  std::vector<MetricKey> looks_back{};
};

/// A load of zero, which switches a workload off.
struct Idle {};

/// What the cells of a column hold.
enum class CellKind : uint8_t {
  Number,
  /// Whole numbers or texts, whichever the first rows have.
  Key,
  /// Any text, which is hashed.
  Text,
  /// A word such as R or write, or 1 for a write.
  Operation,
  /// Dates and times.
  Stamp,
  SecondsOrStamp,
};

/// In the order of their words in the language.
enum class DataFormat : uint8_t { Msr, Spc, Alibaba, Twitter, Mqsim, Disksim, Blkparse, Fio, Table };

struct Column {
  /// A position counted from 1, or a name in the header.
  std::variant<uint32_t, std::string> place;
  /// If set, the column is text, and reads as 1 where it equals this and as 0 elsewhere.
  std::optional<std::string> equals{};
  CellKind kind = CellKind::Number;

  bool operator==(const Column&) const = default;
};

/// Formulas over a file's rows. In them Input k is `columns[k]`.
struct DataFile {
  std::string path;
  std::vector<Column> columns{};
  DataFormat format = DataFormat::Table;

  /// The number of its Input, which is new unless the column is wanted already.
  uint32_t want(const Column& column) {
    const auto index = static_cast<uint32_t>(std::ranges::find(columns, column) - columns.begin());
    if (index == columns.size()) columns.push_back(column);
    return index;
  }
  bool operator==(const DataFile&) const = default;
};

/// What a trace record can give a request. In a route, Input k is the k-th of these.
enum class Attribute : uint8_t { Size, Key, Offset, Op };
constexpr size_t traced_attribute_count = 4;

struct Trace {
  DataFile file;
  /// Without it, each record is issued when the one before has finished.
  std::optional<Formula> time{};
  std::array<std::optional<Formula>, traced_attribute_count> fields{};
  double speed = 1;
  /// The column that tells the devices apart, in a format that has one.
  std::optional<uint32_t> device_column{};
};

struct Workload {
  std::string name;
  Span span;
  std::variant<Idle, Renewal, Users, Schedule, Trace, Modulated, Controlled, Periodic> source;
  NodeId entry;
  /// The requests that each arrival brings, if that is not one.
  std::optional<Formula> at_once{};
  /// The `op` that its requests arrive with, if it gives them one: a Constant, or a Variable that is assigned first.
  std::optional<ExprId> op{};
};

struct Parameter {
  std::string name;
  /// Missing if it is not one fixed number; `text` then says what it is.
  std::optional<double> value;
  Dimension dimension;
  std::string text;
};

struct Graph {
  std::vector<Parameter> parameters;
  Expressions exprs;
  IdVector<DeviceId, Device> devices;
  IdVector<WorkloadId, Workload> workloads;
  IdVector<NodeId, Node> nodes;
  /// Metrics are listed in the order of these rows.
  std::vector<PartScope> parts = built_in_parts();
  /// The simulator follows each request's critical path.
  bool is_traced = false;
  IdVector<OwnMetricId, OwnMetric> own_metrics;
  NamedMetrics named_metrics;
  std::vector<Formula> indices;
  /// Some step inside a timeout reads its `attempt`.
  bool follows_attempts = false;

  const PartScope& scope_of(Part part) const { return parts[static_cast<size_t>(part)]; }
};

}  // namespace headway::graph
