// The LRU stack model of Turner and Strecker (1977): each reference finds its page at a depth that is independent of
// all others. `depths[k - 1]` is the chance of depth k.
//
// With depths of 0.5, 0.3 and 0.2, a cache of two pages misses 20% of the time, and has 4 hits between two misses.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "runtime/graph/devices.hpp"

namespace headway::solvers::lru {

/// The chance of a depth beyond 0, 1, 2, ...: the miss ratio of an LRU cache of each capacity.
std::vector<double> miss_ratios(std::span<const double> depths);

/// Of a cache whose references miss independently, whatever the requests are.
std::optional<double> fixed_miss_ratio(const graph::Cache& cache);

/// The smallest headway that at least this share do not exceed.
double headway_percentile(double miss_ratio, double share);

struct WorkingSet {
  /// Of 1, 2, ... distinct pages.
  std::vector<double> chances;
  bool exact = true;
};

/// Over this many references.
WorkingSet working_set(std::span<const double> depths, double window);

}  // namespace headway::solvers::lru
