// Caches in a model: the chances of their lookups, from stack depths, a hit ratio or the popularity of the keys.
//
// A cache of 100 entries, under 400 keys that are equally popular, misses 75% of the time.
#pragma once

#include "runtime/solvers/network/device_model.hpp"

namespace headway::solvers::lru {

KindSolver solver_for(const graph::Cache& cache);
std::unique_ptr<LookupModel> lookup_model(Network& network);
/// An LRU cache's misses at every capacity, in one pass over a trace. Throws FileError and DataError.
std::optional<std::string> count_misses(const graph::Cache& cache, const TracedStep& step, results::Answer& answer);

/// A working set's mean and percentiles, from the chance of each size.
void report_working_set(const graph::Graph& graph, DeviceId id, results::Curve sizes, results::Answer& answer);

/// The whole numbers from `first` up to, but not including, `end`, each with the same chance.
struct KeyRange {
  double first;
  double end;
  double chance;
};

/// The distribution of a whole number in a few thousand ranges, which may overlap. Gives nothing unless it is a mixture
/// of shifted draws, or has few enough values to list.
std::optional<std::vector<KeyRange>> popularity(RandomVariables& random, const Conditioned& key);

}  // namespace headway::solvers::lru
