#include "runtime/data/table_reader.hpp"

#include <fmt/core.h>

#include "runtime/base/limits.hpp"

namespace headway::data {

std::optional<Scaled> as_scaled(const graph::Expressions& exprs, graph::ExprId expr) {
  using graph::Op;
  long double factor = 1;
  while (exprs[expr].op == Op::Multiply || exprs[expr].op == Op::Divide) {
    const graph::Expr& step = exprs[expr];
    const bool swapped = step.op == Op::Multiply && exprs[step.operands[0]].op == Op::Constant;
    const graph::Expr& constant = exprs[step.operands[swapped ? 0 : 1]];
    if (constant.op != Op::Constant) return std::nullopt;
    factor = step.op == Op::Multiply ? factor * constant.value : factor / constant.value;
    expr = step.operands[swapped ? 1 : 0];
  }
  return exprs[expr].op == Op::Input ? std::optional(Scaled{exprs[expr].input, factor}) : std::nullopt;
}

RowFormula::RowFormula(const graph::Expressions& exprs, const graph::Formula& formula)
    : role(formula.role),
      bounds(bounds_of(formula)),
      scaled(as_scaled(exprs, formula.expr)),
      evaluator(exprs, formula.expr, find_all(exprs, formula.expr, graph::Op::Input)) {
  for (const graph::ExprId input : find_all(exprs, formula.expr, graph::Op::Input))
    columns.push_back(exprs[input].input);
}

TableReader::TableReader(const graph::DataFile& file) : rows_(open_rows(file)), values_(file.columns.size()) {
  for (size_t i = 0; i < file.columns.size(); ++i) readers_.emplace_back(file.columns[i], rows_->positions[i], *rows_);
}

bool TableReader::next() {
  if (!rows_->next(row_)) {
    if (!has_rows_) rows_->fail_at(0, 0, "this file has no rows of data");
    return false;
  }
  has_rows_ = true;
  for (size_t i = 0; i < values_.size(); ++i) values_[i] = readers_[i].read(row_);
  return true;
}

std::vector<std::string> TableReader::notes() const {
  std::vector<std::string> notes = rows_->notes;
  for (const CellReader& reader : readers_) {
    if (!reader.note().empty()) notes.push_back(reader.note());
  }
  return notes;
}

long double TableReader::work_out(RowFormula& formula) const {
  for (size_t i = 0; i < formula.columns.size(); ++i) formula.evaluator.set(i, values_[formula.columns[i]]);
  return formula.evaluator.evaluate();
}

void TableReader::reject(const RowFormula& formula, double value) const {
  std::string_view rule = "the value must be a finite number";
  if (formula.role == graph::Role::Size) rule = "a size or offset cannot be negative or infinite";
  if (formula.role == graph::Role::Key) rule = "a key must be a whole number up to 2^53";
  if (formula.role == graph::Role::Flag) rule = "'writes' needs 0 or 1, or a condition such as column(5) == 2";
  fail(formula, fmt::format("this row gives {}, but {}", format_number(value, 6), rule));
}

void TableReader::fail(const RowFormula& formula, const std::string& cause) const {
  const size_t column =
      formula.columns.empty() || row_.line == 0 ? 0 : readers_[formula.columns.front()].position() + 1;
  rows_->fail_at(row_.line, column, cause);
}

std::vector<double> read_values(const graph::DataFile& file, const graph::Expressions& exprs,
                                const graph::Formula& formula) {
  TableReader table(file);
  RowFormula row_formula(exprs, formula);
  std::vector<double> values;
  while (table.next()) {
    if (values.size() == limits::empirical_rows) {
      table.fail(row_formula, fmt::format("empirical() takes at most {} rows", format_count(limits::empirical_rows)));
    }
    values.push_back(static_cast<double>(table.evaluate(row_formula)));
  }

  return values;
}

}  // namespace headway::data
