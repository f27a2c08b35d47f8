#pragma once

#include "runtime/results/results.hpp"

namespace headway::solvers {

enum class Depth : uint8_t {
  /// Only whether there is a steady state; no metrics.
  Stability,
  Full,
};

/// The analytic engine: the steady state of a whole model. Throws ValueError if it meets a forbidden value.
results::Analytic solve(const graph::Graph& graph, Depth depth);

}  // namespace headway::solvers
