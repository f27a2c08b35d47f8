#pragma once

#include <optional>

#include "runtime/data/table_reader.hpp"
#include "runtime/data/trace_record.hpp"

namespace headway::data {

/// Streams a trace's records in constant memory. Throws FileError and DataError.
class TraceReader {
 public:
  TraceReader(const graph::Trace& trace, const graph::Expressions& exprs);

  std::optional<TraceRecord> next();

 private:
  TableReader table_;
  double speed_;
  std::optional<RowFormula> time_;
  std::array<std::optional<RowFormula>, graph::traced_attribute_count> fields_;
  std::optional<long double> first_stamp_;
  long double last_stamp_ = 0;
};

}  // namespace headway::data
