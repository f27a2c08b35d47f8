#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace headway::math {

/// Entries for the same place add up.
struct MatrixEntry {
  uint32_t row;
  uint32_t column;
  double value;

  bool operator==(const MatrixEntry&) const = default;
};

/// Solves x = A x + b, the form of traffic equations. Gives nothing if I - A is singular.
std::optional<std::vector<double>> solve_flow_equations(const std::vector<MatrixEntry>& a,
                                                        const std::vector<double>& b);

}  // namespace headway::math
