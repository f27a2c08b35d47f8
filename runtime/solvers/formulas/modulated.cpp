#include "runtime/solvers/formulas/modulated.hpp"

#include <Eigen/LU>

#include "runtime/graph/queries.hpp"

namespace headway::solvers {
namespace {

using Matrix = Eigen::MatrixXd;

Matrix inverse_of(const Matrix& matrix) { return matrix.partialPivLu().inverse(); }
Matrix product(const Matrix& a, const Matrix& b) { return a * b; }

/// From each phase, the chance of each phase when the queue is first shorter by one.
Matrix first_descent(const Matrix& arrivals, const Matrix& staying, double speed) {
  const Matrix identity = Matrix::Identity(arrivals.rows(), arrivals.cols());
  const Matrix sojourn = inverse_of(-staying);
  Matrix up = product(sojourn, arrivals);
  Matrix down = speed * sojourn;
  Matrix descent = down;
  Matrix climb = up;
  for (int round = 0; round < 64 && climb.maxCoeff() > 1e-14; ++round) {
    const Matrix returns = inverse_of(identity - product(up, down) - product(down, up));
    up = product(returns, product(up, up));
    down = product(returns, product(down, down));
    descent += product(climb, down);
    climb = product(climb, up);
  }
  return descent;
}

}  // namespace

std::optional<double> modulated_population(const graph::Queue& queue, const std::vector<LoadPhase>& phases) {
  const auto count = static_cast<Eigen::Index>(phases.size());
  const Matrix identity = Matrix::Identity(count, count);
  Matrix arrivals = Matrix::Zero(count, count);
  Matrix idle = arrivals;
  Matrix shares(1, count);
  for (Eigen::Index i = 0; i < count; ++i) {
    const auto [work, length] = phases[static_cast<size_t>(i)];
    arrivals(i, i) = work;
    idle(i, i) -= work + (1 / length);
    idle(i, (i + 1) % count) += 1 / length;
    shares(0, i) = length;
  }
  shares /= shares.sum();
  // The chances with n present are those with n - 1 times a matrix, which is the same from the last speed on.
  const size_t levels = std::max<size_t>(queue.servers, queue.speedup.size());
  const double top = saturated_speed(queue);
  const Matrix busy = idle - (top * identity);
  Matrix step = product(arrivals, inverse_of(-busy - product(arrivals, first_descent(arrivals, busy, top))));
  // Sums over this level and all above it, relative to the level below: of the chances, and of those times the level.
  const Matrix geometric = inverse_of(identity - step);
  Matrix chances = product(step, geometric);
  Matrix weighted = (static_cast<double>(levels - 1) * chances) + product(chances, geometric);
  for (size_t level = levels - 1; level > 0; --level) {
    step = product(arrivals,
                   inverse_of((total_speed(queue, level) * identity) - idle - (total_speed(queue, level + 1) * step)));
    weighted = product(step, (static_cast<double>(level) * identity) + weighted);
    chances = product(step, identity + chances);
  }
  // The chances of an empty queue are those that give each phase its share of the time.
  const Matrix empty = product(shares, inverse_of(identity + chances));
  const double population = product(empty, weighted).sum();
  const double imbalance = product(empty, idle + (total_speed(queue, 1) * step)).cwiseAbs().sum();
  const bool sound = imbalance < 1e-6 && empty.minCoeff() > -1e-9 && population >= 0 && std::isfinite(population);
  return sound ? std::optional(population) : std::nullopt;
}

}  // namespace headway::solvers
