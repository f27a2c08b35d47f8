// The policies that favour keys which have been hit, under independent references.
//
// Each of a policy's lines is given a characteristic time, as LRU's one line is. A key then moves among the lines as a
// small Markov chain of its own, and the times are those that fill every line (Gast and Van Houdt, for segments).
#pragma once

#include "runtime/solvers/lru/characteristic_time.hpp"

namespace headway::solvers::lru {

/// For each class, the chance that one of its keys is in the cache. There must be more keys than it holds.
std::vector<double> presence_under(graph::Replacement policy, const std::vector<KeyClass>& classes, double capacity);

}  // namespace headway::solvers::lru
