#pragma once

#include "compiler/machine/machine.hpp"
#include "runtime/graph/builder.hpp"

namespace headway::machine {

/// Turns expressions into functions over columns. Those of the same shape share one.
class ColumnWriter {
 public:
  ColumnWriter(const Machine& machine, sim::Recurrences& recurrences, ColumnFunctions& list);

  /// Throws NeedsEvents.
  sim::Expression expression(graph::ExprId root);
  /// With a check of its values.
  sim::Expression expression(const graph::Formula& formula);
  /// Of the arm that each request takes.
  sim::Expression arm_of(const graph::Choose& choose);
  sim::Expression arm_of(const graph::Branch& branch);
  sim::Expression any_below(uint32_t count, graph::StreamKey stream) {
    return expression(build_.draw({.family = graph::Family::Integer, .high = count - 1.0}, stream));
  }

  /// Missing for a variable that has no effect.
  std::optional<sim::ColumnId> column_of(graph::ExprId variable) const;
  sim::FunctionId function(const std::variant<Routine, ColumnCode>& code);

 private:
  graph::Expressions exprs_;
  graph::ExprBuilder build_;
  const Machine& machine_;
  sim::Recurrences& recurrences_;
  ColumnFunctions& list_;
  std::map<std::variant<Routine, ColumnCode>, sim::FunctionId> functions_;
};

}  // namespace headway::machine
