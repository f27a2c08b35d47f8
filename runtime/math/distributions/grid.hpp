#pragma once

#include "runtime/math/distributions/pmf.hpp"

namespace headway::math {

/// The points 0, step, 2 step and so on.
struct Grid {
  static constexpr size_t usual_size = 2048;
  double step;
  size_t size = usual_size;
};

/// The chance at each point of a grid. What lies beyond the last is left out.
using Masses = std::vector<double>;

/// Each atom is split between its two neighbours so that its mean is kept.
Masses masses_of(const Pmf& pmf, Grid grid);
/// Of what is left of a service under way. An atom at x spreads its share evenly from 0 to x.
Masses residual_masses(const Pmf& pmf, Grid grid);

}  // namespace headway::math
