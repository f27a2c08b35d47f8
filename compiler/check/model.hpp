// The checked model: names are resolved and types agree, but nothing has been evaluated.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <variant>
#include <vector>

#include "compiler/devices/kinds.hpp"
#include "compiler/syntax/diagnostics.hpp"
#include "compiler/syntax/tree.hpp"
#include "runtime/base/invariant.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::check {

using TermId = Id<struct TermTag>;
using StepId = Id<struct StepTag>;
using PathId = Id<struct PathTag>;
using graph::DeviceId;
using graph::WorkloadId;

/// A device, or one of its members.
struct Target {
  DeviceId device;
  std::optional<TermId> index{};
  /// Of a part, the member of its component. In an expression it may be left to the place where that is evaluated.
  std::shared_ptr<const Target> owner{};
  /// The indices that it has been given as a group of one.
  std::vector<TermId> zeros{};
};

enum class TermKind : uint8_t {
  Broken,
  Number,
  Text,
  Variable,
  /// A value that a step gives its block: the number of a member, or a variable that `with` makes.
  Local,
  /// `text` is its name. That of `within` has its time as the operand.
  Metric,
  /// A use of a declared name. All its uses share one operand, which is what makes a random value one draw.
  Reference,
  Operation,
  /// The operands are the condition and the values if it does and does not hold.
  Conditional,
  List,
  Call,
  /// The operands are a call of column() and a text.
  ColumnEquals,
  /// The `target` as the argument of a function, or its value if it is a state.
  Device,
  State,
  /// A type of device, as the value of a property: `preset` indexes the model's presets.
  Preset,
  /// An optional argument that was left out.
  Absent,
};

struct Term {
  TermKind kind = TermKind::Broken;
  Type type{};
  Span span{};
  std::vector<TermId> operands{};
  double number = 0;
  std::string text{};
  graph::Op op = graph::Op::Constant;
  Function function = Function::Min;
  Variable variable{};
  /// In a metric it says which member is meant, if `text` leaves that open.
  std::optional<Target> target{};
  uint32_t preset = 0;
  /// What it depends on, through its operands too.
  Variables variables{};
  /// Built-in variables whose names it uses for something declared. Where they exist, that is ambiguous.
  Variables shadows{};
  uint32_t depth = 0;
};

/// The values that have been given to properties.
class Properties {
 public:
  void set(const PropertySpec& property, TermId value) { values_[std::string(property.name)] = value; }
  bool has(const PropertySpec& property) const { return values_.contains(property.name); }
  std::optional<TermId> find(const PropertySpec& property) const {
    const auto found = values_.find(property.name);
    return found == values_.end() ? std::nullopt : std::optional(found->second);
  }
  TermId at(const PropertySpec& property) const {
    invariant(has(property), "the checker has required every property that lowering takes for granted");
    return *find(property);
  }
  const auto& all() const { return values_; }

 private:
  std::map<std::string, TermId, std::less<>> values_;
};

/// A new value for a field of the request. For `op`, a number is the share of writes.
struct FieldSetting {
  FieldId field;
  TermId value;
};
using FieldSettings = std::vector<FieldSetting>;

struct Device {
  std::string name;
  Span span;
  const devices::KindSpec* kind = nullptr;
  std::optional<TermId> members{};
  Properties properties{};
  /// The component that it is a part of, and the declarations that led to it.
  std::optional<DeviceId> owner{};
  std::vector<Label> uses{};
};

struct Preset {
  const devices::KindSpec* kind;
  Properties properties;
};

using Path = std::vector<StepId>;

using Locals = std::set<TermId>;

struct Visit {
  Target target;
  /// To any member of a group.
  bool is_any = false;
  /// The device's, with this visit's arguments applied.
  Properties properties{};
  /// What the request carries during this visit.
  FieldSettings request{};
  /// How any member is picked, if not at random.
  std::optional<TermId> policy{};
};

struct Skip {};

struct Sleep {
  TermId time;
};

struct Choose {
  struct Arm {
    /// Missing for `else`.
    std::optional<TermId> weight;
    Path path;
  };
  std::vector<Arm> arms;
};

struct Branch {
  TermId condition;
  Path if_true;
  Path if_false;
};

struct Repeat {
  TermId count;
  Path body;
};

struct With {
  struct Setting {
    TermId local;
    TermId value;
    std::string name;
  };
  FieldSettings request;
  Path body;
  /// They are set first.
  std::vector<Setting> locals{};
};

/// A visit to a component.
struct Enter {
  Target component;
  Path body;
};

struct Lookup {
  Target cache;
  Path if_hit{};
  Path if_miss{};
  Path on_evict{};
};

struct Follow {
  PathId path;
};

/// `any(group) as index { body }`.
struct Any {
  Target group;
  std::optional<TermId> policy;
  TermId index;
  Path body;
};

struct Fork {
  std::vector<Path> arms;
  std::optional<TermId> wait;
  std::optional<TermId> cancel;
  std::optional<TermId> copies{};
  /// For `all`, whose one arm runs for each member.
  std::optional<Target> group{};
  TermId index{};
};

struct Hold {
  Target pool;
  std::optional<TermId> tokens;
  Path body;
  /// The pool's, with the arguments of the visit to its component applied.
  Properties properties{};
};

struct Fail {};

struct Set {
  std::vector<std::pair<Target, TermId>> writes;
};

struct Timeout {
  /// Missing for `try`.
  std::optional<TermId> time;
  std::optional<TermId> retries;
  std::optional<TermId> backoff;
  std::optional<TermId> cancel;
  Path body;
  std::optional<Path> fallback;
};

struct Hedge {
  TermId after;
  std::optional<TermId> cancel;
  Path body;
};

struct Async {
  Path body;
};

struct Batch {
  Target batcher;
  Path body;
  /// Steps that do the same, because they are uses of one written step, have the same line.
  uint32_t line = 0;
  /// The calls of sum() that its body reaches, in an order that is the same throughout the line.
  std::vector<TermId> sums{};
};

struct CheckedStep {
  std::variant<Skip, Visit, Sleep, Choose, Branch, Repeat, With, Follow, Lookup, Any, Fork, Hold, Timeout, Hedge, Async,
               Batch, Enter, Fail, Set>
      action;
  Span span;
};

/// A path with one set of arguments, or the block that a path or a component is given as its `body`.
struct NamedPath {
  std::string name;
  Span span;
  Path path{};
  /// Those of the places around its use that it can read.
  Locals locals{};
  std::vector<Label> uses{};
  /// If it can have metrics, the first path of its name, which stands for them all.
  std::optional<PathId> subject{};
  /// The model names one of those metrics.
  bool is_asked_about = false;
  /// It is a block that is written outside all components.
  bool is_callers = false;
  /// The member that it is a path of.
  std::optional<Target> component{};
  /// Paths that lead to each other have the same.
  uint32_t cycle = 0;
  /// Of the paths in that cycle; 0 if it does not lead back to itself.
  size_t cycle_size = 0;
  size_t follows = 0;
};

struct Workload {
  std::string name;
  Span span;
  Properties properties{};
  /// Each comes after those that it depends on.
  FieldSettings request{};
  Path route{};
  /// If it is an `every` route.
  std::optional<TermId> period{};
};

struct Parameter {
  std::string name;
  TermId value;
};

/// `metric NAME = VALUE`.
struct OwnMetric {
  syntax::Name name;
  TermId value;
};

/// The values that a question gives a parameter.
struct Axis {
  syntax::Name name;
  /// A list, or the first of a range.
  TermId values;
  std::optional<TermId> last{};
  std::optional<TermId> step{};
  /// If the list is written in place. These need not be fixed numbers.
  std::vector<syntax::ExprId> items{};
};

struct Sweep {
  Span span;
  std::vector<Axis> axes{};
};

struct Find {
  Span span;
  bool seeks_most;
  Axis axis;
  /// Into the tree's scenarios.
  std::optional<size_t> scenario;
  TermId condition;
};

struct Calibration {
  struct Setting {
    syntax::Name parameter;
    TermId value;
  };
  struct Target {
    TermId metric;
    TermId measured;
  };
  Span span;
  /// A text, or a list of them.
  TermId files;
  std::optional<TermId> where{};
  std::vector<Axis> axes{};
  std::vector<Setting> settings{};
  std::vector<Target> targets{};
};

struct Model {
  Fields fields;
  IdVector<TermId, Term> terms;
  IdVector<StepId, CheckedStep> steps;
  IdVector<PathId, NamedPath> paths;
  IdVector<DeviceId, Device> devices;
  IdVector<WorkloadId, Workload> workloads;
  std::vector<Preset> presets;
  std::vector<Parameter> parameters;
  std::vector<OwnMetric> metrics;
  std::vector<Sweep> sweeps;
  std::vector<Find> finds;
  std::vector<Calibration> fits;
  std::vector<TermId> expects;
  std::vector<TermId> queries;
  /// Something besides the times of a timeout reads `attempt`.
  bool follows_attempts = false;
};

}  // namespace headway::check
