#pragma once

#include <span>

#include "runtime/graph/expression.hpp"
#include "runtime/stats/interval.hpp"

namespace headway::graph {

/// All that an expression with no draws can be, if Input k is anywhere in `inputs[k]`. A condition gives 0 to 1 unless
/// it is the same throughout.
stats::Interval range_over(const Expressions& exprs, ExprId root, std::span<const stats::Interval> inputs);

}  // namespace headway::graph
