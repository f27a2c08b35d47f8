#pragma once

#include "runtime/math/distributions/random_variables.hpp"

namespace headway::math {

/// The law of any expression, deterministically. It splits the expression into its largest parts that are independent
/// of all else, finds their laws in the same way, and evaluates it on a grid over those. A long formula thus needs only
/// a series of integrals in one or two dimensions.
Law integrate(Calculus& calculus, const Conditioned& expr);

}  // namespace headway::math
