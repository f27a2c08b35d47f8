#include "runtime/solvers/lru/policy_lists.hpp"

#include <Eigen/Dense>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "runtime/base/errors.hpp"
#include "runtime/base/invariant.hpp"
#include "runtime/solvers/math.hpp"
#include "runtime/solvers/methods.hpp"

namespace headway::solvers::lru {
namespace {

using Classes = std::vector<KeyClass>;
using Vector = Eigen::VectorXd;
/// A key's share of time in each line, from its rate and the lines' times.
using Shares = std::function<Vector(double rate, const Vector& times)>;

double chance_of_one(double references) { return -std::expm1(-references); }
/// Hits in a stay at an LRU line.
double lru_hits(double references) { return std::expm1(std::min(references, 100.0)); }

double total_of(const Classes& classes, const auto& of_rate) {
  double total = 0;
  for (const KeyClass& each : classes) total += each.count * of_rate(each.rate);
  return total;
}

std::vector<double> each_of(const Classes& classes, const auto& of_rate) {
  std::vector<double> values;
  for (const KeyClass& each : classes) values.push_back(of_rate(each.rate));
  return values;
}

/// Where an increasing function of a positive number crosses zero; or as far as it gets, from e^-60 to e^60.
double crossing(const auto& function) {
  constexpr double reach = 60;
  const auto by_log = [&](double log) { return function(std::exp(log)); };
  if (by_log(-reach) >= 0) return std::exp(-reach);
  return std::exp(by_log(reach) <= 0 ? reach : find_root(by_log, -reach, reach, 30));
}

/// Newton's method in the logarithms, with short steps.
Vector times_that_fill(const Classes& classes, const Vector& sizes, const Shares& shares) {
  const auto excess = [&](const Vector& logs) -> Vector {
    const Vector times = logs.array().exp();
    Vector held = Vector::Constant(sizes.size(), 1e-200);
    for (const KeyClass& each : classes) held += each.count * shares(each.rate, times);
    return (held.array() / sizes.array()).log();
  };
  const double lru_time = crossing([&](double time) {
    return total_of(classes, [&](double rate) { return chance_of_one(rate * time); }) - sizes.sum();
  });
  Vector logs = Vector::Constant(sizes.size(), std::log(lru_time / 2));
  for (int round = 0; round < 200; ++round) {
    const Vector here = excess(logs);
    if (here.norm() < 1e-7) return logs.array().exp();
    Eigen::MatrixXd slopes(sizes.size(), sizes.size());
    for (Eigen::Index i = 0; i < sizes.size(); ++i)
      slopes.col(i) = (excess(logs + (1e-6 * Vector::Unit(sizes.size(), i))) - here) / 1e-6;
    Vector step = slopes.colPivHouseholderQr().solve(here);
    step /= std::max(1.0, step.lpNorm<Eigen::Infinity>());
    while (step.norm() > 1e-3 && !(excess(logs - step).norm() < here.norm())) step /= 2;
    logs -= step;
  }
  throw Unsupported("the characteristic times of a cache do not converge");
}

double count_of(const Classes& classes) {
  return total_of(classes, [](double rate) { return rate > 0 ? 1.0 : 0.0; });
}

/// LRU lines, where a hit lifts a key by one, and a key that times out falls by one.
Vector segment_shares(double rate, const Vector& times) {
  Vector weights(times.size());
  double weight = 1;
  for (Eigen::Index i = 0; i < times.size(); ++i) weights[i] = weight *= lru_hits(rate * times[i]);
  return weights / (1 + weights.sum());
}

std::vector<double> segmented(const Classes& classes, double capacity) {
  const auto count = static_cast<Eigen::Index>(std::min<double>(capacity, graph::slru_segments));
  const Vector times =
      times_that_fill(classes, Vector::Constant(count, capacity / static_cast<double>(count)), segment_shares);
  return each_of(classes, [&](double rate) { return segment_shares(rate, times).sum(); });
}

// Each of ARC's sides is an LRU line of entries and then ghosts, as long as the cache. The target settles where a ghost
// is as likely to be hit on one side as on the other. With few keys, ghosts are never forgotten.
std::vector<double> adaptive(const Classes& classes, double capacity) {
  const auto sides = [](double rate, const Vector& times) -> Vector {
    const double once = chance_of_one(rate * times[0]);
    const double often = once * lru_hits(rate * times[1]);
    return Eigen::Vector2d(once, often) / (1 + once + often);
  };
  const double keys = count_of(classes);
  const double first = std::min(capacity, (keys - capacity) / 3);
  const Vector times = times_that_fill(
      classes, Eigen::Vector2d(first, std::min(2 * capacity, keys - (1.1 * first)) - (first < capacity ? 0 : capacity)),
      sides);
  // The share of a side's stay that is spent among its entries.
  const auto held = [&](double rate, Eigen::Index side, double time) {
    return rate > 0 ? sides(rate, times)[side] * chance_of_one(rate * time) / chance_of_one(rate * times[side]) : 0;
  };
  const auto time_for = [&](Eigen::Index side, double size) {
    return crossing(
        [&](double time) { return total_of(classes, [&](double rate) { return held(rate, side, time); }) - size; });
  };
  const auto ghost_rate = [&](Eigen::Index side, double size) {
    const double time = time_for(side, size);
    const auto ghost = [&](double rate) { return sides(rate, times)[side] - held(rate, side, time); };
    return total_of(classes, [&](double rate) { return rate * ghost(rate); }) / total_of(classes, ghost);
  };
  const auto push = [&](double target) { return ghost_rate(0, target) - ghost_rate(1, capacity - target); };
  const double low = 1e-3 * first;
  const double high = first - low;
  double target = low;
  if (push(low) > 0) target = push(high) >= 0 ? high : find_root(push, low, high, 12);
  const std::array own{time_for(0, target), time_for(1, capacity - target)};
  return each_of(classes, [&](double rate) { return held(rate, 0, own[0]) + held(rate, 1, own[1]); });
}

/// Of an entry in S3-FIFO's main line, which starts with no credit, gains one for each hit up to 3, and spends one on
/// each further round.
double main_rounds(double references) {
  const double none = std::exp(-std::min(references, 100.0));
  const double one = references * none;
  const double two = one * references / 2;
  // The rounds that it takes to fall by one, from a credit of 2, 1 and 0.
  const double from_two = 1 / none;
  const double from_one = (1 + (std::max(0.0, 1 - none - one) * from_two)) / none;
  return (1 + (std::max(0.0, 1 - none - one) * from_one) + (std::max(0.0, 1 - none - one - two) * from_two)) / none;
}

/// The small line, the main one, and the ghosts.
Vector s3fifo_shares(double rate, const Vector& times) {
  const double in_small = rate * times[0];
  const double demoted = std::exp(-in_small) * (1 + in_small);
  const double recalled = demoted * chance_of_one(rate * times[2]);
  const Eigen::Vector3d weights(in_small, (1 - demoted + recalled) * rate * times[1] * main_rounds(rate * times[1]),
                                recalled);
  return weights / (1 + weights.sum());
}

std::vector<double> s3fifo(const Classes& classes, double capacity) {
  const double small = std::clamp(std::floor(capacity * graph::s3fifo_small_share), 1.0, capacity - 0.5);
  const double ghosts = std::min(capacity - small, 0.45 * (count_of(classes) - capacity));
  const Vector times = times_that_fill(classes, Eigen::Vector3d(small, capacity - small, ghosts), s3fifo_shares);
  return each_of(classes, [&](double rate) { return s3fifo_shares(rate, times).head(2).sum(); });
}

// LFU keeps a key for good once it is hit. The others pass through what room is left, which shrinks to one entry. So
// what it holds in the end depends on how it was filled, and is followed here from empty.
std::vector<double> least_frequent(const Classes& classes, double capacity) {
  constexpr int steps = 48;
  Classes passing = classes;
  for (int step = 0; step < steps; ++step) {
    const double room = 1 + ((capacity - 1) * (1 - ((step + 0.5) / steps)));
    const auto present = [](double references) { return 1 - (1 / (1 + chance_of_one(references))); };
    const double time =
        crossing([&](double t) { return total_of(passing, [&](double rate) { return present(rate * t); }) - room; });
    const auto kept = [&](double rate, double length) { return chance_of_one(rate * present(rate * time) * length); };
    const double length = crossing([&](double t) {
      return total_of(passing, [&](double rate) { return kept(rate, t); }) - ((capacity - 1) / steps);
    });
    for (KeyClass& each : passing) each.count *= 1 - kept(each.rate, length);
  }
  const double misses = total_of(passing, [](double rate) { return rate; });
  std::vector<double> presence;
  for (size_t i = 0; i < classes.size(); ++i)
    presence.push_back(1 - (passing[i].count / classes[i].count / (1 + (classes[i].rate / misses))));
  return presence;
}

// In each sweep SIEVE's hand drops the E old entries that have had no hit, and then trails the new ones until as many
// have had one. The gap behind the newest shrinks in proportion to itself, at the rate K / M, where M sums the rates of
// the keys outside and K their squares. So a sweep takes (M / K) ln E, and keeps a new key with the chance
// 1 - exp(-rate^2 E / K).
std::vector<double> sieve(const Classes& classes, double capacity) {
  const auto kept = [](double rate, double sweep, double trial) {
    const double gained = chance_of_one(rate * rate * trial);
    return gained > 0 ? gained / (gained + (std::exp(-rate * sweep) * (1 - gained))) : 0;
  };
  const auto trial_for = [&](double sweep) {
    return crossing([&](double trial) {
      return total_of(classes, [&](double rate) { return kept(rate, sweep, trial); }) - capacity;
    });
  };
  const double sweep = crossing([&](double time) {
    const double trial = trial_for(time);
    const double dropped =
        total_of(classes, [&](double rate) { return kept(rate, time, trial) * std::exp(-rate * time); });
    const auto outside = [&](int power) {
      return total_of(classes, [&](double rate) { return (1 - kept(rate, time, trial)) * std::pow(rate, power); });
    };
    return outside(2) > 0 ? time - (outside(1) / outside(2) * (std::log1p(dropped) + std::numbers::egamma)) : 1;
  });
  const double trial = trial_for(sweep);
  return each_of(classes, [&](double rate) { return kept(rate, sweep, trial); });
}

}  // namespace

std::vector<double> presence_under(graph::Replacement policy, const Classes& classes, double capacity) {
  using enum graph::Replacement;
  // In references, so that the times are of a usual size.
  Classes shares = classes;
  const double total = total_of(classes, [](double rate) { return rate; });
  for (KeyClass& each : shares) each.rate /= total;
  switch (policy) {
    case Lfu: return least_frequent(shares, capacity);
    case Arc: return adaptive(shares, capacity);
    case Slru: return segmented(shares, capacity);
    case Sieve: return sieve(shares, capacity);
    case S3Fifo: return s3fifo(shares, capacity);
    case Lru:
    case Fifo:
    case Clock:
    case Random:
    case Belady: break;
  }
  invariant(false, "the policy has lines");
  return {};
}

}  // namespace headway::solvers::lru
