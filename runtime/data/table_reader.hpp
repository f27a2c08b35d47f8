#pragma once

#include <string>
#include <vector>

#include "runtime/data/line_reader.hpp"
#include "runtime/data/table_layout.hpp"
#include "runtime/graph/evaluator.hpp"

namespace headway::data {

/// A formula over the columns of a row, ready to be evaluated.
struct RowFormula {
  RowFormula(const graph::Expressions& exprs, const graph::Formula& formula);

  graph::Role role;
  graph::Bounds bounds;
  std::vector<uint32_t> columns;
  graph::Evaluator<long double> evaluator;
};

/// Streams the wanted columns of a delimited table. Throws FileError and DataError; no bad row is passed over.
class TableReader {
 public:
  explicit TableReader(graph::DataFile file);

  /// Moves to the next row. False at the end of the file.
  bool next();
  /// The formula's value in this row, which must suit its role.
  long double evaluate(RowFormula& formula) const;
  [[noreturn]] void fail(const RowFormula& formula, const std::string& cause) const;

 private:
  bool read_line(Line& line);
  long double read_cell(size_t column) const;

  graph::DataFile file_;
  LineReader reader_;
  std::vector<Line> first_lines_;
  size_t next_first_line_ = 0;
  TableLayout layout_;
  Line line_{};
  std::vector<std::string_view> cells_;
  std::vector<long double> values_;
};

/// The formula's value in every row.
std::vector<double> read_values(const graph::DataFile& file, const graph::Expressions& exprs,
                                const graph::Formula& formula);

}  // namespace headway::data
