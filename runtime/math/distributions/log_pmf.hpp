// A distribution of times on points that are 4.4% apart, so that one grid serves microseconds and hours alike. Sums,
// mixtures, deadlines and maxima all take some tens of microseconds. Each keeps the mean, and blurs a fixed time by up
// to one point.
//
// Its weight need not be 1: the time of a step that succeeds nine times in ten weighs 0.9.
#pragma once

#include <functional>
#include <vector>

#include "runtime/math/distributions/pmf.hpp"

namespace headway::math {

class LogPmf {
 public:
  /// It weighs nothing.
  LogPmf() = default;
  explicit LogPmf(const Pmf& pmf);
  static LogPmf at(double time, double weight = 1);
  /// With this mean and squared coefficient of variation: a gamma distribution, or above 1 two exponential ones, which
  /// also have the third moment if they can.
  static LogPmf fitted(double mean, double scv, double third_moment = 0);

  void add(double time, double weight);
  LogPmf& operator+=(const LogPmf& other);
  friend LogPmf operator+(LogPmf a, const LogPmf& b) { return a += b; }
  friend LogPmf operator*(LogPmf pmf, double weight);
  /// One after the other, independently.
  friend LogPmf operator*(const LogPmf& a, const LogPmf& b);

  double weight() const;
  /// These are of the distribution with its weight made 1.
  double moment(int power) const;
  double mean() const { return moment(1); }
  double variance() const;
  double scv() const { return mean() > 0 ? variance() / (mean() * mean()) : 0; }

  /// In ascending order, with their weights as they are.
  std::vector<Atom> atoms() const;
  /// With the weight 1, in steps that are fine enough for percentiles.
  Pmf pmf() const;
  LogPmf normalized() const;
  LogPmf mapped(const std::function<double(double)>& change) const;
  LogPmf scaled(double factor) const;
  /// The part that is at or under the limit.
  LogPmf up_to(double limit) const;
  /// Of the lesser of this and an independent other time, which has the weight 1.
  LogPmf least_with(const LogPmf& other) const;

  /// From the distribution functions of several, point by point, that of another time.
  static LogPmf combined(const std::vector<const LogPmf*>& parts,
                         const std::function<double(const std::vector<double>& below)>& combine);

 private:
  int end() const { return first_ + static_cast<int>(masses_.size()); }
  void cover(int first, int end);
  /// Joins what is negligible at either end into few points.
  void trim();

  double zero_ = 0;
  int first_ = 0;
  std::vector<double> masses_;
};

/// Of any number of times in a row, from none up. The time's weight must be below 1.
LogPmf repeated_any_number(const LogPmf& time);

}  // namespace headway::math
