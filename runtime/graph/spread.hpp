// Whether the values of an expression are fixed, discrete or continuous. That decides whether two events can come at
// one instant, and whether requests that are in step ever drift apart.
#pragma once

#include "runtime/graph/expression.hpp"

namespace headway::graph {

/// A mixture, such as min(exponential(1 s), 2 s), has both atoms and a density.
struct Spread {
  /// Some single value has a chance above zero.
  bool has_atoms = true;
  bool has_density = false;
  bool is_random = false;
};

using Spreads = IdVector<ExprId, Spread>;

Spreads spreads_of(const Expressions& exprs);

}  // namespace headway::graph
