#include "compiler/lower/empirical_tables.hpp"

#include <algorithm>

#include "runtime/data/table_reader.hpp"

namespace headway::lower {

std::vector<EmpiricalTables::Operation> EmpiricalTables::operations_of(const graph::Expressions& exprs,
                                                                       graph::ExprId root) {
  const std::vector<graph::ExprId> parts = closure(exprs, {&root, 1}, graph::Variables::ThroughDefinitions);
  std::vector<Operation> operations;
  for (const graph::ExprId id : parts) {
    const graph::Expr& expr = exprs[id];
    Operation& operation = operations.emplace_back(Operation{expr.op, {}, expr.value, expr.input});
    for (const graph::ExprId operand : expr.operands)
      operation.operands.push_back(std::ranges::lower_bound(parts, operand) - parts.begin());
  }
  return operations;
}

graph::Distribution EmpiricalTables::read(const graph::DataFile& file, const graph::Expressions& exprs,
                                          const graph::Formula& value) {
  std::vector<Operation> formula = operations_of(exprs, value.expr);
  const std::lock_guard lock(mutex_);
  std::erase_if(entries_, [](const Entry& entry) { return entry.table.expired(); });
  for (const Entry& entry : entries_) {
    std::shared_ptr<const graph::Table> table = entry.table.lock();
    if (table && entry.file == file && entry.formula == formula)
      return {.family = graph::Family::Table, .table = std::move(table)};
  }
  const std::vector<double> values = data::read_values(file, exprs, value);
  graph::Distribution distribution = graph::tabulated(values, std::vector<double>(values.size(), 1));
  entries_.push_back({file, std::move(formula), distribution.table});
  return distribution;
}

}  // namespace headway::lower
