// Caches under independent references, by the characteristic-time approximation (Fagin; Che, Tung and Wang): every
// entry is taken to stay for the same time after its last reference, and that time is what makes the cache full.
#pragma once

#include <vector>

#include "runtime/graph/devices.hpp"

namespace headway::solvers::lru {

/// Keys that are all referenced at the same rate.
struct KeyClass {
  double count;
  double rate;
  /// The share of its references that write.
  double writes = 0;
};

/// What reaches a cache.
struct Stream {
  std::vector<KeyClass> classes;
  /// Behind an LRU cache, no key comes again sooner than that cache's characteristic time (Martina, Garetto and
  /// Leonardi).
  double least_gap = 0;
};

struct Hits {
  /// For each class of the stream.
  std::vector<double> ratios;
  double miss_ratio;
  Stream misses;
  /// The chance that an entry has been written when it leaves.
  double written = 0;
};

/// `capacity` is in entries. Throws Unsupported.
Hits hits_of(const Stream& stream, double capacity, const graph::Cache& cache);

/// The mean number of distinct keys among so many references.
double mean_working_set(const Stream& stream, double window);

}  // namespace headway::solvers::lru
