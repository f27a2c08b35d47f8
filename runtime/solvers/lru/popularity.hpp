#pragma once

#include <optional>
#include <vector>

#include "runtime/solvers/math.hpp"

namespace headway::solvers::lru {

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
