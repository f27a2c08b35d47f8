// What one pass over a trace shows. Memory grows only with the distinct keys.
#pragma once

#include <map>

#include "runtime/data/observations.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::inspect {

/// Requests in consecutive windows of equal length, from time 0.
struct Counts {
  double window = 0x1p-20;
  std::vector<double> counts;

  /// With windows twice as long.
  void coarsen();
  /// The variance over the mean, which is 1 for Poisson arrivals.
  double dispersion() const;
};

/// What the trace does not give stays empty.
struct TraceProfile {
  uint64_t requests = 0;
  double duration = 0;
  data::Observations gaps;
  uint64_t simultaneous = 0;
  /// Without the last window, which is not full.
  Counts arrivals;
  data::Observations sizes;
  /// How many requests have each size, if there are not too many sizes.
  std::map<double, uint64_t> size_counts;
  std::optional<uint64_t> writes;
  /// Those that start where the one before ended.
  std::optional<uint64_t> sequential;
  uint64_t distinct_keys = 0;
  /// In bytes if there are sizes, and otherwise in entries; so are the capacities of the curve.
  double footprint = 0;
  std::vector<std::pair<double, double>> miss_ratios;
  /// Some key comes again with another size, which makes the curve approximate.
  bool sizes_vary = false;
  /// In a trace of a key-value store, a key has its latest size, and otherwise its first.
  bool has_values = false;
  std::vector<std::string> notes;
};

/// Throws FileError and DataError.
TraceProfile profile_trace(const graph::Trace& trace, const graph::Expressions& exprs);

}  // namespace headway::inspect
