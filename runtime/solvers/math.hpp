// The solvers are written in the terms of runtime/math, and use its names unqualified.
#pragma once

#include "runtime/math/distributions/log_pmf.hpp"
#include "runtime/math/distributions/phases.hpp"
#include "runtime/math/distributions/time_distribution.hpp"
#include "runtime/math/root.hpp"
#include "runtime/math/series.hpp"
#include "runtime/math/sparse.hpp"
#include "runtime/math/special_functions.hpp"
#include "runtime/math/wide.hpp"

namespace headway::solvers {
using namespace math;
}  // namespace headway::solvers
