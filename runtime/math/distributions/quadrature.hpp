#pragma once

#include "runtime/math/distributions/random_variables.hpp"

namespace headway::math {

/// The distribution of any expression, deterministically. It splits the expression into its largest parts that are
/// independent of all else, finds their distributions in the same way, and evaluates it on a grid over those. A long
/// formula thus needs only a series of integrals in one or two dimensions.
Pmf integrate(RandomVariables& random, const Conditioned& expr);

}  // namespace headway::math
