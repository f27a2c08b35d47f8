#pragma once

#include "runtime/results/results.hpp"

namespace headway::solvers {

/// The analytic engine: the steady state of a whole model. Throws ValueError if it meets a forbidden value.
results::Analytic solve(const graph::Graph& graph);

}  // namespace headway::solvers
