#include <Eigen/Core>
#include <Eigen/LU>
#include <cmath>

#include "runtime/solvers/drum/drum.hpp"

namespace headway::solvers::drum {
namespace {

using Matrix = Eigen::MatrixXd;
using Row = Eigen::RowVectorXd;
using Eigen::Index;

/// The rates at which the phase changes without, and with, an arrival at the sector.
struct PhaseRates {
  Matrix quiet;
  Matrix arriving;
};

PhaseRates thinned(const PhaseType& gaps, double share) {
  const auto size = static_cast<Index>(gaps.size());
  Matrix within = Matrix::Zero(size, size);
  Row start = Row::Zero(size);
  Index at = 0;
  for (const PhaseType::Series& series : gaps.series) {
    start[at] = series.chance;
    for (const Phase& phase : series.phases) {
      within(at, at) = -phase.rate;
      if (&phase != &series.phases.back()) within(at, at + 1) = phase.rate * phase.goes_on;
      ++at;
    }
  }
  const Matrix renewal = -within.rowwise().sum() * start;
  return {within + ((1 - share) * renewal), share * renewal};
}

/// For each number of arrivals, one block of rows: the chances from phase to phase.
struct Counts {
  Matrix in_rotation;
  /// Integrated over time, from the start of the pass until its end and until the next.
  Matrix during_transfer;
  Matrix during_rotation;
};

// By uniformisation: the phase takes a Poisson number of steps.
std::optional<Counts> count_arrivals(const PhaseRates& arrivals, double transfer, double rotation) {
  const Index size = arrivals.quiet.rows();
  const double rate = -arrivals.quiet.diagonal().minCoeff();
  const Matrix stay = Matrix::Identity(size, size) + (arrivals.quiet / rate);
  const Matrix arrive = arrivals.arriving / rate;
  const auto poisson = [rate](double steps, double time) {
    return std::exp((steps * std::log(rate * time)) - (rate * time) - log_gamma(steps + 1));
  };
  const double last = (rate * rotation) + (9 * std::sqrt(rate * rotation)) + 25;
  // With too few steps in a turn, the chance of one is lost in rounding.
  if (last > 5e5 || rate * rotation < 1e-11) return std::nullopt;
  Matrix now = Matrix::Identity(size, size);
  Counts counts{Matrix::Zero(size, size), Matrix::Zero(size, size), Matrix::Zero(size, size)};
  double more_in_transfer = 1;
  double more_in_rotation = 1;
  double work = 0;
  for (int64_t step = 0; static_cast<double>(step) < last; ++step) {
    const Index rows = now.rows();
    work += static_cast<double>(rows * size * size) + 100;
    if (work > 1e9) return std::nullopt;
    const double weight = poisson(static_cast<double>(step), rotation);
    more_in_transfer = std::max(0.0, more_in_transfer - poisson(static_cast<double>(step), transfer));
    more_in_rotation = std::max(0.0, more_in_rotation - weight);
    for (const auto& [sum, factor] : {std::pair(&counts.in_rotation, weight),
                                      {&counts.during_transfer, more_in_transfer / rate},
                                      {&counts.during_rotation, more_in_rotation / rate}}) {
      if (sum->rows() < rows) sum->conservativeResizeLike(Matrix::Zero(rows, size));
      *sum += factor * now;
    }
    Matrix next = Matrix::Zero(rows + size, size);
    next.topRows(rows).noalias() = now * stay;
    next.bottomRows(rows).noalias() += now * arrive;
    now = next.bottomRows(size).maxCoeff() > 1e-19 ? next : Matrix(next.topRows(rows));
  }
  return counts;
}

std::vector<Matrix> blocks(const Matrix& stacked) {
  std::vector<Matrix> result;
  for (Index row = 0; row < stacked.rows(); row += stacked.cols())
    result.emplace_back(stacked.middleRows(row, stacked.cols()));
  while (result.size() > 2 && result.back().maxCoeff() < 1e-18) result.pop_back();
  result.resize(std::max<size_t>(result.size(), 2), Matrix::Zero(stacked.cols(), stacked.cols()));
  return result;
}

Matrix inverse(const Matrix& matrix) { return Eigen::PartialPivLU<Matrix>(matrix).inverse(); }

Row stationary(const Matrix& chain) {
  const Index size = chain.rows();
  return Row::Ones(size) * inverse(Matrix::Identity(size, size) - chain + Matrix::Ones(size, size));
}

/// Entry k is the sum over j from k on of A(j) G^(j - k).
std::vector<Matrix> tails(std::vector<Matrix> a, const Matrix& g) {
  for (size_t k = a.size() - 1; k-- > 1;) a[k].noalias() += a[k + 1] * g;
  return a;
}

/// From phase to phase, until the queue is one shorter. Starting from a stochastic matrix keeps every iterate one, and
/// convergence quick even near saturation.
Matrix first_passage(const std::vector<Matrix>& a, const Row& phases) {
  const Index size = phases.size();
  Matrix g = Eigen::VectorXd::Ones(size) * phases;
  for (int round = 0; round < 20'000; ++round) {
    const Matrix before = std::exchange(g, inverse(Matrix::Identity(size, size) - tails(a, g)[1]) * a[0]);
    if ((g - before).cwiseAbs().maxCoeff() < 1e-13) break;
  }
  return g;
}

/// The queue as the sector comes by, by Ramaswami's recursion.
std::vector<Row> at_passes(const std::vector<Matrix>& a, const Matrix& g, const Row& empty) {
  constexpr size_t longest = 200;
  const std::vector<Matrix> up = tails(a, g);
  const Matrix returns = inverse(Matrix::Identity(g.rows(), g.cols()) - up[1]);
  std::vector<Row> levels{empty};
  for (double seen = empty.sum(); levels.size() < 2 || (levels.size() < longest && seen < 1 - 1e-7);
       seen += levels.back().sum()) {
    const size_t level = levels.size();
    Row inflow = Row::Zero(g.cols());
    for (size_t from = 0; from < level; ++from) {
      const size_t jump = level + 1 - std::max<size_t>(from, 1);
      if (jump < up.size()) inflow.noalias() += levels[from] * up[jump];
    }
    levels.emplace_back(inflow * returns);
  }
  return levels;
}

}  // namespace

std::optional<SectorQueue> solve_sector(const graph::Drum& drum, double share, const PhaseType& gaps) {
  const auto sectors = static_cast<double>(drum.shares.size());
  const PhaseRates arrivals = thinned(gaps, share);
  const std::optional<Counts> counts = count_arrivals(arrivals, drum.rotation / sectors, drum.rotation);
  if (!counts) return std::nullopt;
  const std::vector<Matrix> a = blocks(counts->in_rotation);
  const Index size = arrivals.quiet.rows();
  const Matrix identity = Matrix::Identity(size, size);
  Matrix any = Matrix::Zero(size, size);
  Matrix first = any;
  Matrix second = any;
  for (size_t k = 0; k < a.size(); ++k) {
    const auto count = static_cast<double>(k);
    any += a[k];
    first += count * a[k];
    second += count * (count - 1) * a[k];
  }
  const Row phases = stationary(any);
  const double load = (phases * first).sum();
  const Matrix g = first_passage(a, phases);
  const Row empty = (1 - load) * stationary(g);
  // From the first two derivatives of X(z) (z I - A(z)) = (z - 1) x0 A(z) at 1.
  const Row lean = ((empty * any) - (phases * (identity - first))) *
                   inverse(identity - any + (Eigen::VectorXd::Ones(size) * phases));
  const double at_pass = ((phases * second).sum() + (2 * ((empty + lean) * first).sum())) / (2 * (1 - load));
  SectorQueue result{at_pass - (load / 2) + (load / sectors), {}, 0};

  const std::vector<Row> levels = at_passes(a, g, empty);
  const std::vector<Matrix> during = blocks(counts->during_transfer);
  const std::vector<Matrix> after = blocks(counts->during_rotation - counts->during_transfer);
  for (size_t present = 0; present + 1 < levels.size(); ++present) {
    Row time = Row::Zero(size);
    for (size_t found = 0; found <= present + 1; ++found) {
      const size_t left = std::max<size_t>(found, 1) - 1;
      if (found <= present && present - found < during.size())
        time.noalias() += levels[found] * during[present - found];
      if (present - left < after.size()) time.noalias() += levels[found] * after[present - left];
    }
    result.chances.push_back(time.sum() / drum.rotation);
    if (present == 0) result.idle_rate = (time * arrivals.arriving).sum() / drum.rotation;
  }
  return result;
}

}  // namespace headway::solvers::drum
