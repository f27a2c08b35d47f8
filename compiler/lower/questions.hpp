// A model's questions, with their values worked out for one set of parameters.
#pragma once

#include "compiler/check/context.hpp"
#include "runtime/results/metrics.hpp"

namespace headway::lower {

struct Context;

struct Condition {
  std::string text;
  /// In the graph's expressions. Its Inputs are the metrics.
  graph::ExprId expr;
  std::vector<results::MetricKey> metrics;
};

struct Range {
  double low;
  double high;
  std::optional<double> step;

  /// With a step: how many values it has, and each of them.
  double count() const;
  double at(double index) const;
};

struct Sweep {
  Span span;
  /// For each parameter, its values.
  std::vector<std::vector<check::Change>> axes{};
};

struct Find {
  std::string text;
  bool seeks_most;
  syntax::Name parameter;
  Dimension dimension;
  Range range;
  std::optional<size_t> scenario;
  Condition condition;
};

struct Fit {
  struct Unknown {
    syntax::Name parameter;
    Dimension dimension;
    Range range;
  };
  struct Setting {
    syntax::Name parameter;
    graph::Formula value;
  };
  struct Target {
    Condition metric;
    graph::Formula measured;
  };
  std::string text;
  Span span;
  std::vector<Unknown> unknowns{};
  /// They have the same columns.
  std::vector<graph::DataFile> files{};
  std::vector<Setting> settings{};
  std::vector<Target> targets{};
  /// Which rows it takes. It has columns of its own, since other rows may lack those that are fitted.
  std::optional<graph::Formula> where{};
  std::vector<graph::Column> where_columns{};
};

struct Query {
  Condition value;
  Dimension dimension;
  bool is_condition;
  bool is_share;
};

struct Questions {
  std::vector<Sweep> sweeps;
  std::vector<Find> finds;
  std::vector<Fit> fits;
  std::vector<Condition> expects;
  std::vector<Query> queries;
};

/// The rest of the graph must be complete.
Questions lower_questions(Context& context);

}  // namespace headway::lower
