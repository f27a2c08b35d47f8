// A distribution as a finite set of weighted values: the distribution itself where it is finite, and otherwise a
// quadrature rule for it that reaches far into both tails.
#pragma once

#include <vector>

#include "runtime/graph/distribution.hpp"

namespace headway::math {

struct Atom {
  double value;
  double chance;
};

struct Law {
  /// In ascending order, with chances that add up to 1.
  std::vector<Atom> atoms;
  /// It is the distribution itself.
  bool exact = true;
};

/// Sorts the atoms, joins equal values and scales the chances.
Law make_law(std::vector<Atom> atoms, bool exact);
/// The weights need only be in proportion.
Law mix(const std::vector<std::pair<double, const Law*>>& parts);
Law scaled(Law law, double factor);
/// Of the sum of two values that are always at the same quantile.
Law sum_in_step(const Law& a, const Law& b);
Law discretize(const graph::Distribution& distribution);
/// At most about this many atoms, with the same mean and variance in every part of the range.
Law compress(const Law& law, size_t size);

/// E[X^power]. Infinite if the far tail carries so much of it that it cannot be trusted to exist.
double moment(const Law& law, double power);
double quantile(const Law& law, double share);

}  // namespace headway::math
