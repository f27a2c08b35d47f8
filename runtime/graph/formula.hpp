// An expression in its role, and the values that each role allows.
#pragma once

#include <stdexcept>

#include "runtime/base/span.hpp"
#include "runtime/graph/expression.hpp"

namespace headway::graph {

enum class Role : uint8_t {
  Time,
  Size,
  Offset,
  Blocks,
  Count,
  Key,
  Member,
  Tokens,
  Copies,
  Requests,
  Share,
  Flag,
  /// Of servers, tokens or active members.
  Level,
  Rate,
  Number
};

struct Formula {
  ExprId expr;
  Role role = Role::Number;
  Span span;
  /// A Member or an Offset must be below this: the size of the group, or the capacity. Tokens and a Level may reach it,
  /// and so may Blocks, a size that a cache splits.
  double limit = 1;
};

struct Bounds {
  double low;
  double high;
  bool whole;

  bool allow(double value) const { return value >= low && value <= high && (!whole || value == std::floor(value)); }
};

Bounds bounds_of(const Formula& formula);

/// True only if no value of the formula can be out of bounds, so that it needs no guard at run time.
bool is_surely_allowed(const Expressions& exprs, const Formula& formula);

/// A formula can take, or took, a value that its role forbids.
struct ValueError : std::runtime_error {
  ValueError(const Formula& faulty, double result)
      : std::runtime_error("a value is out of range"), formula(faulty), value(result) {}
  Formula formula;
  double value;
};

}  // namespace headway::graph
