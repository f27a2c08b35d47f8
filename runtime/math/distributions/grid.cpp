#include "runtime/math/distributions/grid.hpp"

#include <algorithm>

namespace headway::math {

Masses masses_of(const Pmf& pmf, Grid grid) {
  Masses masses(grid.size + 1);
  for (const auto& [value, chance] : pmf.atoms) {
    const double position = std::max(0.0, value / grid.step);
    if (!(position < static_cast<double>(grid.size))) break;
    const auto index = static_cast<size_t>(position);
    const double beyond = position - static_cast<double>(index);
    masses[index] += chance * (1 - beyond);
    masses[index + 1] += chance * beyond;
  }
  masses.pop_back();
  return masses;
}

Masses residual_masses(const Pmf& pmf, Grid grid) {
  const double per_cell = grid.step / moment(pmf, 1);
  Masses masses(grid.size + 1);
  std::vector<double> ending(grid.size + 1);
  for (const auto& [value, chance] : pmf.atoms) {
    const double position = std::clamp(value / grid.step, 0.0, static_cast<double>(grid.size));
    const auto index = static_cast<size_t>(position);
    const double part = position - static_cast<double>(index);
    ending[index] += chance;
    if (index == grid.size) continue;
    masses[index] += chance * per_cell * part * (1 - (part / 2));
    masses[index + 1] += chance * per_cell * part * part / 2;
  }
  double longer = 0;
  for (size_t cell = grid.size; cell-- > 0;) {
    longer += ending[cell + 1];
    masses[cell] += longer * per_cell / 2;
    masses[cell + 1] += longer * per_cell / 2;
  }
  masses.pop_back();
  return masses;
}

}  // namespace headway::math
