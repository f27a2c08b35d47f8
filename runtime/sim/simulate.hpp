#pragma once

#include "runtime/results/outlook.hpp"
#include "runtime/results/results.hpp"
#include "runtime/sim/image.hpp"
#include "runtime/sim/options.hpp"

namespace headway::sim {

/// Whether the run covers a given stretch from an empty system, and does not look for a steady state.
bool has_fixed_length(const graph::Graph& graph, const Options& options);
/// Nothing else says when the run ends, so it measures the time in which an array is rebuilt.
bool lasts_for_a_rebuild(const graph::Graph& graph, const Options& options);

/// The result depends on the seed but not on the number of threads. Throws ValueError, ModelError, FileError and
/// DataError.
results::Simulated simulate(const Simulator& simulator, const results::Outlook& outlook, const Options& options,
                            Monitor& monitor);

}  // namespace headway::sim
