#include "runtime/math/sparse.hpp"

#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SparseLU>
#include <algorithm>

namespace headway::math {

namespace {

Eigen::SparseMatrix<double> identity_minus(const std::vector<MatrixEntry>& a, int size) {
  std::vector<Eigen::Triplet<double>> triplets;
  triplets.reserve(a.size() + static_cast<size_t>(size));
  for (int i = 0; i < size; ++i) triplets.emplace_back(i, i, 1);
  for (const auto& [row, column, value] : a) triplets.emplace_back(row, column, -value);
  Eigen::SparseMatrix<double> matrix(size, size);
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  return matrix;
}

/// Far quicker than a factorization where the states have many dimensions, and seldom converges where they have few.
std::optional<std::vector<double>> solve_by_iteration(const std::vector<MatrixEntry>& a, const std::vector<double>& b) {
  const auto size = static_cast<int>(b.size());
  const Eigen::SparseMatrix<double> matrix = identity_minus(a, size);
  const Eigen::Map<const Eigen::VectorXd> right(b.data(), size);
  Eigen::BiCGSTAB<Eigen::SparseMatrix<double>> solver(matrix);
  solver.setMaxIterations(500).setTolerance(1e-15);
  const Eigen::VectorXd x = solver.solveWithGuess(right, Eigen::VectorXd::Constant(size, 1.0 / size));
  if (!x.allFinite() || ((matrix * x) - right).norm() > 1e-13) return std::nullopt;
  return std::vector<double>(x.begin(), x.end());
}

}  // namespace

std::optional<std::vector<double>> solve_flow_equations(const std::vector<MatrixEntry>& a,
                                                        const std::vector<double>& b) {
  const auto size = static_cast<int>(b.size());
  if (size == 0) return b;
  const Eigen::SparseLU<Eigen::SparseMatrix<double>> factors(identity_minus(a, size));
  if (factors.info() != Eigen::Success) return std::nullopt;
  const Eigen::VectorXd x = factors.solve(Eigen::Map<const Eigen::VectorXd>(b.data(), size));
  if (!x.allFinite()) return std::nullopt;
  return std::vector<double>(x.begin(), x.end());
}

std::optional<std::vector<double>> stationary_chances(std::vector<MatrixEntry> rates, size_t states,
                                                      uint32_t recurrent) {
  if (states == 1) return std::vector<double>{1};
  std::vector<double> leaving(states);
  for (const MatrixEntry& entry : rates) leaving[entry.column] += entry.value;
  // With x the flow through each state, x = P x but for one equation, in whose place they add up to 1.
  std::erase_if(rates, [&](const MatrixEntry& entry) { return entry.row == recurrent; });
  for (MatrixEntry& entry : rates) entry.value /= leaving[entry.column];
  for (uint32_t i = 0; i < states; ++i) rates.push_back({recurrent, i, i == recurrent ? 0.0 : -1.0});
  std::vector<double> total(states);
  total[recurrent] = 1;
  std::optional<std::vector<double>> chances = states > 1000 ? solve_by_iteration(rates, total) : std::nullopt;
  if (!chances) chances = solve_flow_equations(rates, total);
  if (!chances) return std::nullopt;
  double sum = 0;
  for (size_t i = 0; i < states; ++i) sum += (*chances)[i] = std::max(0.0, (*chances)[i]) / leaving[i];
  for (double& chance : *chances) chance /= sum;
  return chances;
}

}  // namespace headway::math
