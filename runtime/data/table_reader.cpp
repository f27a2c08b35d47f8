#include "runtime/data/table_reader.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime/base/errors.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/base/text.hpp"

namespace headway::data {

RowFormula::RowFormula(const graph::Expressions& exprs, const graph::Formula& formula)
    : role(formula.role),
      bounds(bounds_of(formula)),
      evaluator(exprs, formula.expr, find_all(exprs, formula.expr, graph::Op::Input)) {
  for (const graph::ExprId input : find_all(exprs, formula.expr, graph::Op::Input))
    columns.push_back(exprs[input].input);
}

TableReader::TableReader(graph::DataFile file)
    : file_(std::move(file)), reader_(file_.path), values_(file_.columns.size()) {
  constexpr size_t lines_examined = 200;
  for (Line line; first_lines_.size() < lines_examined && read_line(line);) first_lines_.push_back(line);
  if (!first_lines_.empty()) layout_ = detect_layout(file_, first_lines_);
  next_first_line_ = layout_.lines_before_data;
  if (next_first_line_ == first_lines_.size()) throw DataError(file_.path, 0, 0, "this file has no rows of data");
}

bool TableReader::read_line(Line& line) {
  while (reader_.next(line.text)) {
    line.number = reader_.line_number();
    // A spreadsheet saves an empty row as its delimiters.
    if (line.text.find_first_not_of(" \t,;|\"\x1A") != std::string::npos) return true;
  }
  return false;
}

bool TableReader::next() {
  do {
    if (next_first_line_ < first_lines_.size()) {
      line_ = std::move(first_lines_[next_first_line_++]);
    } else if (!read_line(line_)) {
      return false;
    }
  } while (line_.text.starts_with("# ") || line_.text == "#");
  if (!split_cells(line_.text, layout_.delimiter, cells_)) {
    throw DataError(file_.path, line_.number, cells_.size() + 1, "a quote in this row is never closed");
  }
  while (cells_.size() > layout_.width && cells_.back().empty()) cells_.pop_back();
  // Spaces cannot mark an empty cell, so there a short row would shift its values into the wrong columns.
  if (cells_.size() > layout_.width || (cells_.size() < layout_.width && layout_.delimiter == Delimiter::Spaces)) {
    throw DataError(file_.path, line_.number, 0,
                    fmt::format("this row has {} columns, but the table has {}", cells_.size(), layout_.width));
  }
  for (size_t column = 0; column < values_.size(); ++column) values_[column] = read_cell(column);
  return true;
}

long double TableReader::read_cell(size_t column) const {
  const size_t position = layout_.positions[column];
  const auto error = [&](const std::string& cause) { return DataError(file_.path, line_.number, position + 1, cause); };
  if (position >= cells_.size())
    throw error(fmt::format("this row has no column {}, only {}", position + 1, cells_.size()));
  const std::string_view cell = cells_[position];
  if (const auto& text = file_.columns[column].equals) return equal_ignoring_case(cell, *text) ? 1 : 0;
  if (const auto number = parse_number(cell, layout_.decimal_mark)) return *number;
  if (cell.empty()) throw error(fmt::format("column {} is empty", position + 1));
  throw error(fmt::format("'{}' in column {} is not a number", abbreviated(cell), position + 1));
}

long double TableReader::evaluate(RowFormula& formula) const {
  for (size_t i = 0; i < formula.columns.size(); ++i) formula.evaluator.set(i, values_[formula.columns[i]]);
  const long double value = formula.evaluator.evaluate();
  const auto rounded = static_cast<double>(value);
  if (formula.bounds.allow(rounded)) return value;
  std::string_view rule = "the value must be a finite number";
  if (formula.role == graph::Role::Size) rule = "a size or offset cannot be negative or infinite";
  if (formula.role == graph::Role::Key) rule = "a key must be a whole number up to 2^53";
  if (formula.role == graph::Role::Flag) rule = "'writes' needs 0 or 1, or a condition such as column(5) == 2";
  fail(formula, fmt::format("this row gives {}, but {}", format_number(rounded, 6), rule));
}

void TableReader::fail(const RowFormula& formula, const std::string& cause) const {
  const size_t column = formula.columns.empty() ? 0 : layout_.positions[formula.columns.front()] + 1;
  throw DataError(file_.path, line_.number, column, cause);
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
  if (values.empty()) throw DataError(file.path, 0, 0, "this file has no rows of data");
  return values;
}

}  // namespace headway::data
