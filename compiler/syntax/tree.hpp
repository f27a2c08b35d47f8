// The syntax tree of all of a model's files. Names are still text here.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "runtime/base/span.hpp"

namespace headway::syntax {

using ExprId = Id<struct ExprTag>;
using StepId = Id<struct StepTag>;

struct Name {
  std::string text;
  Span span;
};

enum class Operator : uint8_t {
  Negate,
  Not,
  Add,
  Subtract,
  Multiply,
  Divide,
  Power,
  Less,
  LessEqual,
  Greater,
  GreaterEqual,
  Equal,
  NotEqual,
  And,
  Or
};

enum class ExprKind : uint8_t {
  /// Stands where the parser has reported an error.
  Broken,
  Literal,
  Text,
  Reference,
  /// Of a group: the name, and the index as the operand.
  Member,
  /// A dotted name, such as `cart[0].response.p99`, with any arguments after it.
  Metric,
  Call,
  List,
  Operation,
  Conditional,
  /// A name with a body, such as `queue { ... }`.
  Construction,
};

struct Argument {
  std::optional<Name> name;
  ExprId value;
};

/// Of a dotted name, such as `cart[i]` in `cart[i].cpu`.
struct Segment {
  Name name;
  std::optional<ExprId> subscript{};
};

struct Property {
  Name name;
  ExprId value;
  /// Written with `param`, so it adds a property to its type.
  bool is_parameter = false;
};

using Path = std::vector<StepId>;

/// A workload's route or a named path. It is empty after a syntax error.
struct Route {
  struct Parameter {
    Name name;
    std::optional<ExprId> otherwise;
  };
  Name name;
  Path path;
  std::vector<Parameter> parameters{};
  /// Of `every(...) ->`.
  std::optional<std::vector<Argument>> arguments{};
};

struct DeviceDeclaration;

struct Body {
  std::vector<Property> properties;
  /// Some of it did not parse, so a property that seems to be missing may not be.
  bool broken = false;
  std::vector<Property> lets;
  // What only a component has.
  std::vector<DeviceDeclaration> devices;
  std::vector<Route> paths;
  std::vector<Route> routes;
};

/// A `device` or a `type`; or a `state`, whose body has its first value as the property `state`.
struct DeviceDeclaration {
  Name name;
  std::optional<ExprId> members;
  /// Missing after a syntax error.
  std::optional<Name> type;
  Body body;
  bool is_state = false;
};

struct Expr {
  ExprKind kind = ExprKind::Broken;
  Span span;
  /// What is referred to or called, the content of a text, or an operator's sign.
  Name name{};
  double number = 0;
  std::optional<Name> unit{};
  std::optional<Name> per{};
  Operator operation = Operator::Add;
  std::vector<ExprId> operands{};
  std::vector<Argument> arguments{};
  Body body{};
  /// Of a dotted name.
  std::vector<Segment> segments{};
};

struct Arm {
  /// What stands before the colon. `else` is a Reference.
  std::optional<ExprId> label;
  Path path;
  Span span;
};

struct Block {
  std::vector<Arm> arms;
  bool broken = false;
};

/// `name[subscript](arguments) as alias { block } else { otherwise }`, or `if condition { block } else { otherwise }`.
struct WrittenStep {
  Name name;
  Span span;
  std::optional<ExprId> subscript{};
  std::optional<std::vector<Argument>> arguments{};
  std::optional<Block> block{};
  std::optional<ExprId> condition{};
  std::optional<Block> otherwise{};
  std::optional<Name> alias{};
  /// What stands before the name, if it has dots.
  std::vector<Segment> owners{};
};

struct ValueDeclaration {
  Name name;
  ExprId value;
  bool is_parameter = false;
};

struct WorkloadDeclaration {
  Name name;
  Body body;
};

struct Scenario {
  Name name;
  Body body;
};

/// `name in values`, or `name in values .. last step step`.
struct Axis {
  Name name;
  ExprId values;
  std::optional<ExprId> last{};
  std::optional<ExprId> step{};
};

struct Sweep {
  Span span;
  std::vector<Axis> axes{};
};

struct Find {
  Span span;
  /// `min` or `max`.
  Name goal;
  Axis axis;
  std::optional<Name> scenario;
  ExprId condition;
};

struct Fit {
  /// A param or a metric, and its value in a row.
  struct Pairing {
    ExprId left;
    ExprId right;
  };
  Span span;
  ExprId files;
  std::vector<Axis> axes{};
  std::vector<Pairing> pairings{};
  /// Which rows it takes.
  std::optional<ExprId> where{};
};

/// Where a declaration or a route stands, for editing the text.
struct Declared {
  /// Those of one kind share their names.
  enum class Kind : uint8_t { Import, Value, Type, Place, Route, Scenario, Question };
  Kind kind;
  std::string name;
  Span span;
};

/// From its `#` or `//` to the end of the line. Its span orders it among the declarations, steps and expressions.
struct Comment {
  Span span;
  /// Otherwise it has its line to itself.
  bool follows_code = false;
};

struct Tree {
  IdVector<ExprId, Expr> exprs;
  IdVector<StepId, WrittenStep> steps;
  std::vector<Name> imports;
  std::vector<ValueDeclaration> values;
  /// Declared with `metric`. They share their names with the values.
  std::vector<ValueDeclaration> metrics;
  std::vector<DeviceDeclaration> types;
  std::vector<DeviceDeclaration> devices;
  std::vector<WorkloadDeclaration> workloads;
  std::vector<Route> routes;
  std::vector<Route> paths;
  std::vector<Scenario> scenarios;
  std::vector<Sweep> sweeps;
  std::vector<Find> finds;
  std::vector<ExprId> expects;
  std::vector<Fit> fits;
  std::vector<Declared> outline;
  /// Those of each file are in the order of its text.
  std::vector<Comment> comments;
  /// From the REPL: expressions to evaluate.
  std::vector<ExprId> queries;
  /// From the command line: new values for parameters.
  std::vector<ValueDeclaration> settings;
  /// Some declaration was lost to an error, so a name that seems unknown may not be.
  bool incomplete = false;
};

}  // namespace headway::syntax
