// Expressions of the graph: numbers in base units, with conditions as 0 and 1.
//
// They form a directed acyclic graph in which operands have smaller ids than their users. Sharing carries meaning:
// within one evaluation, one Draw is one random number, however many operators use it.
#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "runtime/base/hash.hpp"
#include "runtime/base/id.hpp"
#include "runtime/graph/distribution.hpp"

namespace headway::graph {

using ExprId = Id<struct ExprTag>;

enum class Op : uint8_t {
  Constant,
  Draw,
  /// A value that the request carries. Its operand is the definition, which one Assign step evaluates.
  Variable,
  /// A number from a data file: a field of the request's trace record, or a column of a row.
  Input,
  /// The size (input 0) or op (input 1) of one piece of a request, as the member that serves it sees it.
  Piece,

  // These are live: they read the simulation as it is at that moment.
  Now,
  /// Of the device `input`, a State. The operand is the member.
  Cell,
  /// At the device `input`. The operands are the first member, and how many there are.
  Present,
  Waiting,
  /// Row `input` of Periodic::looks_back, which holds only as its route starts.
  Recent,
  /// Its operand, which must be allowed by row `input` of Graph::indices.
  Index,
  /// Of its operand over the members of a batch. Only the definition of a Variable is one, and the Batch evaluates it.
  Sum,

  Negate,
  Not,
  Abs,
  Sqrt,
  Exp,
  Log,
  Floor,
  Ceil,

  Add,
  Subtract,
  Multiply,
  Divide,
  Power,
  Min,
  Max,
  Mod,
  Less,
  LessEqual,
  Equal,
  NotEqual,
  And,
  Or,
  /// The member that a key belongs to, of so many.
  Hash,

  /// The first operand, counted from 0, selects one of the others. All of them are evaluated.
  Pick,
};

constexpr bool is_live(Op op) { return op >= Op::Now && op <= Op::Index; }

/// Names a stream of random numbers. It derives from the model's names, so it survives edits elsewhere in the model.
enum class StreamKey : uint64_t {};

struct Expr {
  Op op = Op::Constant;
  std::vector<ExprId> operands{};
  double value = 0;
  uint32_t input = 0;
  Distribution distribution{};
  StreamKey stream{};
};

using Expressions = IdVector<ExprId, Expr>;

enum class Variables : uint8_t { AsLeaves, ThroughDefinitions };

/// The roots and all that they use, operands first.
std::vector<ExprId> closure(const Expressions& exprs, std::span<const ExprId> roots, Variables variables);
/// The expressions with this operator on which the root depends, directly or through variables, in ascending order.
std::vector<ExprId> find_all(const Expressions& exprs, ExprId root, Op op);

/// Applies an operator with one or two operands.
template <class Real>
Real apply(Op op, Real a, Real b) {
  switch (op) {
    case Op::Negate: return -a;
    case Op::Not: return a == 0;
    case Op::Abs: return std::abs(a);
    case Op::Sqrt: return std::sqrt(a);
    case Op::Exp: return std::exp(a);
    case Op::Log: return std::log(a);
    case Op::Floor: return std::floor(a);
    case Op::Ceil: return std::ceil(a);
    case Op::Add: return a + b;
    case Op::Subtract: return a - b;
    case Op::Multiply: return a * b;
    case Op::Divide: return a / b;
    case Op::Power: return std::pow(a, b);
    // An undefined operand makes the result undefined, so that it is reported and not hidden.
    case Op::Min: return a < b || std::isnan(a) ? a : b;
    case Op::Max: return a > b || std::isnan(a) ? a : b;
    case Op::Mod: return a - (b * std::floor(a / b));
    case Op::Less: return a < b;
    case Op::LessEqual: return a <= b;
    case Op::Equal: return a == b;
    case Op::NotEqual: return a != b;
    case Op::And: return a != 0 && b != 0;
    case Op::Or: return a != 0 || b != 0;
    case Op::Hash: return member_for_key(static_cast<double>(a), static_cast<double>(b));
    default: return a;
  }
}

}  // namespace headway::graph
