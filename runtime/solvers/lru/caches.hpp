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
void report_working_set(graph::DeviceId id, results::Curve sizes, results::Answer& answer);

}  // namespace headway::solvers::lru
