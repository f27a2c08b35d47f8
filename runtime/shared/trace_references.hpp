// What a lookup asks of its cache for each record of a trace.
#pragma once

#include <functional>

#include "runtime/graph/graph.hpp"
#include "runtime/shared/resizing.hpp"

namespace headway::graph {

struct Reference {
  int64_t key;
  /// In the unit of the cache's capacity.
  double size;
  Resizing resizing;
};

/// Whether its references depend on nothing but the record.
bool follows_from_record(const Graph& graph, const Lookup& lookup);

/// Gives the reader's notes. Throws FileError, DataError and ValueError.
std::vector<std::string> for_each_reference(const Graph& graph, const Trace& trace, const Lookup& lookup,
                                            const std::function<void(const Reference&)>& take);

/// For each reference to a cache that has one lookup, the number of the next to the same key: a huge one if there is
/// none.
std::vector<uint64_t> next_uses(const Graph& graph, DeviceId cache);

}  // namespace headway::graph
