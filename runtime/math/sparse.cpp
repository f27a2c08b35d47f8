#include "runtime/math/sparse.hpp"

#include <Eigen/SparseLU>

namespace headway::math {

std::optional<std::vector<double>> solve_flow_equations(const std::vector<MatrixEntry>& a,
                                                        const std::vector<double>& b) {
  const auto size = static_cast<int>(b.size());
  if (size == 0) return b;
  std::vector<Eigen::Triplet<double>> triplets;
  triplets.reserve(a.size() + b.size());
  for (int i = 0; i < size; ++i) triplets.emplace_back(i, i, 1);
  for (const auto& [row, column, value] : a) triplets.emplace_back(row, column, -value);
  Eigen::SparseMatrix<double> matrix(size, size);
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  const Eigen::SparseLU<Eigen::SparseMatrix<double>> factors(matrix);
  if (factors.info() != Eigen::Success) return std::nullopt;
  const Eigen::VectorXd x = factors.solve(Eigen::Map<const Eigen::VectorXd>(b.data(), size));
  if (!x.allFinite()) return std::nullopt;
  return std::vector<double>(x.begin(), x.end());
}

}  // namespace headway::math
