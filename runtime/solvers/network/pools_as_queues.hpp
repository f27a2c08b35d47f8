// A pool whose holders take one token and only pause is a queue, and has all of a queue's formulas.
//
//   before  hold(lines) { sleep(1 s) -> sleep(2 s) }    with  lines : pool { tokens = 4, capacity = 6 }
//   after   lines(service = 3 s)                        with  lines : queue { servers = 4, capacity = 6 }
#pragma once

#include "runtime/graph/graph.hpp"

namespace headway::solvers {

/// Rewrites those with rules that the methods for blocks do not know. Nothing if there are none. A visit keeps the
/// Given::Startup of its hold, unless tokens stay warm for ever.
std::optional<graph::Graph> with_pools_as_queues(const graph::Graph& graph);

/// After the first few, no token of the pool is cold.
inline bool stays_warm(const graph::Pool& pool) { return !pool.keep_warm || std::isinf(*pool.keep_warm); }

}  // namespace headway::solvers
