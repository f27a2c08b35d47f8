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

/// The long-run chances of a Markov chain's states, from its rates, each from a column to a row. Every state must lead
/// to the recurrent one.
std::optional<std::vector<double>> stationary_chances(std::vector<MatrixEntry> rates, size_t states,
                                                      uint32_t recurrent);

}  // namespace headway::math
