// Exact moments. An expression is expanded into a polynomial in draws and in parts that cannot be expanded; where those
// factors are independent, its moments follow from theirs.
#pragma once

#include <map>

#include "runtime/math/distributions/random_variables.hpp"

namespace headway::math {

/// Each factor with its power, which need not be whole. The empty monomial is 1.
using Monomial = std::map<graph::ExprId, double>;
/// Each monomial with its coefficient.
using Polynomial = std::map<Monomial, double>;

Polynomial expand(const graph::Expressions& exprs, graph::ExprId root);
Moments polynomial_moments(RandomVariables& random, const Polynomial& polynomial);
Moments moments_of(const Pmf& pmf);

}  // namespace headway::math
