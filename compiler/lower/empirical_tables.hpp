#pragma once

#include <mutex>

#include "runtime/graph/graph.hpp"

namespace headway::lower {

/// The values that empirical() has read. The variants of a model share each table for as long as any of them uses it,
/// so a sweep reads a file once and holds one copy.
class EmpiricalTables {
 public:
  /// Several threads may call it. Throws FileError and DataError.
  graph::Distribution read(const graph::DataFile& file, const graph::Expressions& exprs, const graph::Formula& value);

 private:
  /// An operation of the formula, with its operands as positions in the same list.
  struct Operation {
    graph::Op op;
    std::vector<size_t> operands;
    double value;
    uint32_t input;

    bool operator==(const Operation&) const = default;
  };
  struct Entry {
    graph::DataFile file;
    std::vector<Operation> formula;
    std::weak_ptr<const graph::Table> table;
  };

  static std::vector<Operation> operations_of(const graph::Expressions& exprs, graph::ExprId root);

  std::mutex mutex_;
  std::vector<Entry> entries_;
};

}  // namespace headway::lower
