#include "runtime/solvers/formulas/phase_queue.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <map>

#include "runtime/graph/speeds.hpp"

namespace headway::solvers {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::RowVectorXd;
using Eigen::VectorXd;

MatrixXd kronecker(const MatrixXd& a, const MatrixXd& b) {
  MatrixXd product(a.rows() * b.rows(), a.cols() * b.cols());
  for (Index i = 0; i < a.rows(); ++i) {
    for (Index j = 0; j < a.cols(); ++j) product.block(i * b.rows(), j * b.cols(), b.rows(), b.cols()) = a(i, j) * b;
  }
  return product;
}

/// Of -(moves + diagonal), where the diagonal makes each row leak at the given rate. Nothing is subtracted.
MatrixXd inverse_with_leaks(MatrixXd moves, const VectorXd& leaks) {
  moves.diagonal().setZero();
  moves.diagonal() = -(moves.rowwise().sum() + leaks);
  return moves.size() == 1 ? MatrixXd(-moves.cwiseInverse()) : MatrixXd((-moves).inverse());
}

/// How the phases of so many busy servers change.
struct Servers {
  MatrixXd moves;
  /// To one fewer busy, and to one more.
  MatrixXd ends;
  MatrixXd starts;
};

std::vector<Servers> servers_of(const std::vector<Phase>& phases, uint32_t count) {
  using Counts = std::vector<uint32_t>;
  std::vector<std::map<Counts, Index>> numbers(count + 1);
  numbers[0][Counts(phases.size())] = 0;
  for (uint32_t busy = 1; busy <= count; ++busy) {
    for (const auto& [fewer, number] : numbers[busy - 1]) {
      for (size_t phase = 0; phase < phases.size(); ++phase) {
        Counts more = fewer;
        ++more[phase];
        numbers[busy].try_emplace(more, std::ssize(numbers[busy]));
      }
    }
  }
  std::vector<Servers> all;
  for (uint32_t busy = 0; busy <= count; ++busy) {
    const auto size = std::ssize(numbers[busy]);
    Servers& own = all.emplace_back(Servers{MatrixXd::Zero(size, size),
                                            MatrixXd::Zero(size, busy > 0 ? std::ssize(numbers[busy - 1]) : 0),
                                            MatrixXd::Zero(size, busy < count ? std::ssize(numbers[busy + 1]) : 0)});
    for (const auto& [counts, from] : numbers[busy]) {
      Counts other = counts;
      ++other.front();
      if (busy < count) own.starts(from, numbers[busy + 1].at(other)) = 1;
      for (size_t phase = 0; phase < phases.size(); ++phase) {
        if (counts[phase] == 0) continue;
        const double rate = counts[phase] * phases[phase].rate;
        const double goes_on = phase + 1 < phases.size() ? phases[phase].goes_on : 0;
        other = counts;
        --other[phase];
        own.ends(from, numbers[busy - 1].at(other)) += rate * (1 - goes_on);
        if (goes_on == 0) continue;
        ++other[phase + 1];
        own.moves(from, numbers[busy].at(other)) += rate * goes_on;
      }
    }
  }
  return all;
}

/// A state is an arrival phase, and within it the phases of the servers.
class Chain {
 public:
  explicit Chain(const PhaseQueue& model)
      : model_(model),
        count_(model.queue.servers),
        servers_(servers_of(model.service, model.service.size() == 1 ? 1 : count_)),
        phases_(std::ssize(model.arrivals)),
        silent_(MatrixXd::Zero(phases_, phases_)),
        arriving_(MatrixXd::Zero(phases_, phases_)),
        refills_(servers_.back().ends * servers_[servers_.size() - 2].starts) {
    for (Index i = 0; i < phases_; ++i) {
      const ArrivalPhase& phase = model.arrivals[static_cast<size_t>(i)];
      arriving_(i, i) += phase.arrivals;
      arriving_(i, 0) += phase.ends_with_arrival;
      silent_(i, (i + 1) % phases_) += phase.ends;
    }
    const size_t varying = std::max({size_t{count_}, model.queue.speedup.size(), model.further_arrivals.size()});
    is_finite_ = model.queue.capacity || arriving_.sum() == 0;
    last_ = is_finite_ ? std::min<size_t>(model.queue.capacity.value_or(UINT32_MAX),
                                          arriving_.sum() > 0 ? UINT32_MAX : model.further_arrivals.size())
                       : varying;
  }

  std::optional<PhaseQueueSolution> solve() const {
    constexpr double most_steps = 1e8;
    const double width = model_.width();
    if (static_cast<double>(last_) * (std::pow(width, 3) + 500) > 3 * most_steps) return std::nullopt;
    // The chances of a level are those of the one below, times its ratio.
    std::vector<MatrixXd> ratios(last_ + 1);
    if (!is_finite_) ratios[last_] = ratio_of_tail();
    for (size_t level = last_; level-- > 0;)
      ratios[level] = up(level) * inverse_with_leaks(returns(level + 1, ratios), down(level + 1).rowwise().sum());
    MatrixXd bottom = returns(0, ratios);
    bottom.diagonal() -= bottom.rowwise().sum().eval();
    bottom.col(0).setOnes();
    RowVectorXd chances = bottom.inverse().row(0);

    Tally tally(*this);
    std::vector<double> logs{0};
    double highest = 0;
    for (size_t level = 0;; ++level) {
      tally.add(level, chances);
      highest = std::max(highest, logs.back());
      if (level >= last_ && (is_finite_ || logs.back() < highest - 21)) break;
      if (static_cast<double>(level) * ((width * width) + 400) > most_steps) return std::nullopt;
      chances = (chances * ratios[std::min(level, last_)]).cwiseMax(0);
      const double total = chances.sum();
      if (!(total > 0)) break;
      chances /= total;
      logs.push_back(logs.back() + std::log(total));
    }
    for (std::vector<LevelSums>* levels : {&tally.solution.at_random, &tally.solution.at_arrival}) {
      double total = 0;
      for (size_t level = 0; level < levels->size(); ++level)
        total += (*levels)[level][0] * std::exp(logs[level] - highest);
      for (size_t level = 0; level < levels->size(); ++level) {
        const double factor = total > 0 ? std::exp(logs[level] - highest) / total : 0;
        for (double& sum : (*levels)[level]) sum *= factor;
      }
    }
    return std::move(tally.solution);
  }

 private:
  /// Takes the levels in order. Whoever finds j more than c - 1 present waits for j departures.
  struct Tally {
    explicit Tally(const Chain& owner)
        : chain(owner),
          rates(owner.arriving_.rowwise().sum()),
          refills(owner.refills_ * (owner.model_.service.size() == 1 ? owner.count_ : 1)),
          times(inverse_with_leaks(owner.servers_.back().moves, refills.rowwise().sum())),
          moments(MatrixXd::Zero(refills.rows(), 4)) {
      moments.col(0).setOnes();
    }

    void add(size_t level, const RowVectorXd& chances) {
      const Eigen::Map<const MatrixXd> by_phase(chances.data(), chances.size() / chain.phases_, chain.phases_);
      LevelSums random{chances.sum()};
      LevelSums arrival{by_phase.colwise().sum().dot(rates)};
      for (Index power = 1; level >= chain.count_ && power < 4; ++power) {
        scratch.noalias() = refills * moments.col(power);
        scratch += static_cast<double>(power) * moments.col(power - 1);
        moments.col(power).noalias() = times * scratch;
        for (Index phase = 0; phase < chain.phases_; ++phase) {
          const double sum = by_phase.col(phase).dot(moments.col(power));
          random[static_cast<size_t>(power)] += sum;
          arrival[static_cast<size_t>(power)] += sum * rates[phase];
        }
      }
      solution.at_random.push_back(random);
      solution.at_arrival.push_back(arrival);
    }

    const Chain& chain;
    VectorXd rates;
    MatrixXd refills;
    MatrixXd times;
    MatrixXd moments;
    VectorXd scratch{};
    PhaseQueueSolution solution{};
  };

  const Servers& servers_at(size_t level) const { return servers_[std::min(level, servers_.size() - 1)]; }
  MatrixXd same_servers(size_t level) const {
    return MatrixXd::Identity(servers_at(level).moves.rows(), servers_at(level).moves.rows());
  }
  MatrixXd same_phase() const { return MatrixXd::Identity(phases_, phases_); }

  MatrixXd up(size_t level) const {
    const double further = level < model_.further_arrivals.size() ? model_.further_arrivals[level] : 0;
    return kronecker(arriving_ + (further * same_phase()),
                     level + 1 < servers_.size() ? servers_[level].starts : same_servers(level));
  }
  MatrixXd down(size_t level) const {
    const double speed = model_.service.size() == 1 ? total_speed(model_.queue, level) : 1;
    return kronecker(speed * same_phase(), level < servers_.size() ? servers_[level].ends : refills_);
  }
  MatrixXd within(size_t level) const {
    const bool is_full = is_finite_ && level == last_;
    return kronecker(is_full ? MatrixXd(silent_ + arriving_) : silent_, same_servers(level)) +
           kronecker(same_phase(), servers_at(level).moves);
  }
  /// Within the level, directly or by way of those above.
  MatrixXd returns(size_t level, const std::vector<MatrixXd>& ratios) const {
    return is_finite_ && level == last_ ? within(level) : MatrixXd(within(level) + (ratios[level] * down(level + 1)));
  }

  MatrixXd ratio_of_tail() const {
    const MatrixXd rise = up(last_ + 1);
    const MatrixXd fall = down(last_ + 1);
    const MatrixXd stays = inverse_with_leaks(within(last_ + 1), (rise + fall).rowwise().sum());
    MatrixXd higher = stays * rise;
    MatrixXd lower = stays * fall;
    MatrixXd passage = lower;
    MatrixXd away = higher;
    for (int round = 0; round < 60 && away.maxCoeff() > 1e-15; ++round) {
      const MatrixXd twice_higher = higher * higher;
      const MatrixXd twice_lower = lower * lower;
      const MatrixXd back =
          inverse_with_leaks((higher * lower) + (lower * higher), (twice_higher + twice_lower).rowwise().sum());
      higher = back * twice_higher;
      lower = back * twice_lower;
      passage += away * lower;
      away = (away * higher).eval();
    }
    return rise * inverse_with_leaks(within(last_ + 1) + (rise * passage), fall.rowwise().sum());
  }

  const PhaseQueue& model_;
  uint32_t count_;
  /// With one phase, one server stands for all.
  std::vector<Servers> servers_;
  Index phases_;
  MatrixXd silent_;
  MatrixXd arriving_;
  /// A service ends, and the next begins.
  MatrixXd refills_;
  bool is_finite_;
  /// The highest level, or the one from which all are alike.
  size_t last_;
};

}  // namespace

double PhaseQueue::width() const {
  auto states = static_cast<double>(arrivals.size());
  for (size_t phase = 1; phase < service.size(); ++phase) states *= (queue.servers / static_cast<double>(phase)) + 1;
  return states;
}

std::optional<PhaseQueueSolution> solve(const PhaseQueue& model) { return Chain(model).solve(); }

}  // namespace headway::solvers
