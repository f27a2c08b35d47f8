#pragma once

#include <string>
#include <vector>

#include "runtime/data/cell_reader.hpp"
#include "runtime/graph/evaluator.hpp"

namespace headway::data {

/// A column times a constant.
struct Scaled {
  uint32_t column;
  long double factor;
};

std::optional<Scaled> as_scaled(const graph::Expressions& exprs, graph::ExprId expr);

/// A formula over the columns of a row, ready to be evaluated.
struct RowFormula {
  RowFormula(const graph::Expressions& exprs, const graph::Formula& formula);

  graph::Role role;
  graph::Bounds bounds;
  std::optional<Scaled> scaled;
  std::vector<uint32_t> columns;
  graph::Evaluator<long double> evaluator;
};

/// Streams the wanted columns of a data file. Throws FileError and DataError; no bad row is passed over.
class TableReader {
 public:
  explicit TableReader(const graph::DataFile& file);

  /// Moves to the next row. False at the end of the file, which must have had one.
  bool next();
  /// Passes over a row that is known to be there, whatever its cells hold.
  void skip() {
    rows_->skip();
    has_rows_ = true;
  }
  long double value(uint32_t column) const { return values_[column]; }
  /// The formula's value in this row, which must suit its role.
  long double evaluate(RowFormula& formula) const {
    const long double result =
        formula.scaled ? values_[formula.scaled->column] * formula.scaled->factor : work_out(formula);
    if (!formula.bounds.allow(static_cast<double>(result))) reject(formula, static_cast<double>(result));
    return result;
  }
  [[noreturn]] void fail(const RowFormula& formula, const std::string& cause) const;

  /// On how the rows so far were read.
  std::vector<std::string> notes() const;
  const Rows& rows() const { return *rows_; }
  const Row& row() const { return row_; }

 private:
  long double work_out(RowFormula& formula) const;
  [[noreturn]] void reject(const RowFormula& formula, double value) const;

  std::unique_ptr<Rows> rows_;
  std::vector<CellReader> readers_;
  Row row_;
  bool has_rows_ = false;
  std::vector<long double> values_;
};

/// The formula's value in every row.
std::vector<double> read_values(const graph::DataFile& file, const graph::Expressions& exprs,
                                const graph::Formula& formula);

}  // namespace headway::data
