// A probability mass function, a finite set of weighted values: the distribution itself where it is finite, and
// otherwise a quadrature rule for it that reaches far into both tails.
#pragma once

#include <vector>

#include "runtime/graph/distribution.hpp"

namespace headway::math {

struct Atom {
  double value;
  double chance;
};

struct Pmf {
  /// In ascending order, with chances that add up to 1.
  std::vector<Atom> atoms;
  /// It is the distribution itself.
  bool exact = true;
};

/// Sorts the atoms, joins equal values and scales the chances.
Pmf make_pmf(std::vector<Atom> atoms, bool exact);
/// The weights need only be in proportion.
Pmf mix(const std::vector<std::pair<double, const Pmf*>>& parts);
Pmf scaled(Pmf pmf, double factor);
/// Of the sum of two values that are always at the same quantile.
Pmf sum_in_step(const Pmf& a, const Pmf& b);
Pmf discretize(const graph::Distribution& distribution);
/// At most about this many atoms, with the same mean and variance in every part of the range.
Pmf compress(const Pmf& pmf, size_t size);

/// E[X^power]. Infinite if the far tail carries so much of it that it cannot be trusted to exist.
double moment(const Pmf& pmf, double power);
double quantile(const Pmf& pmf, double share);

}  // namespace headway::math
