#include "runtime/math/distributions/log_pmf.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "runtime/math/distributions/phases.hpp"

namespace headway::math {
namespace {

constexpr int per_octave = 16;
/// Points reach from 2^-64 to 2^64 seconds.
constexpr int last_point = 64 * per_octave;

double time_at(int point) {
  static const std::vector<double> times = [] {
    std::vector<double> all;
    for (int i = -last_point - 1; i <= last_point + per_octave + 2; ++i)
      all.push_back(std::exp2(static_cast<double>(i) / per_octave));
    return all;
  }();
  const int index = std::clamp(point + last_point + 1, 0, static_cast<int>(times.size()) - 1);
  return times[static_cast<size_t>(index)];
}

/// A time as a point, and the share of its weight that goes to the next one so that the mean is kept.
struct Split {
  int point;
  double beyond;
};

Split split_of(double time) {
  const auto point =
      static_cast<int>(std::clamp<double>(std::floor(std::log2(time) * per_octave), -last_point, last_point));
  return {point, std::clamp((time - time_at(point)) / (time_at(point + 1) - time_at(point)), 0.0, 1.0)};
}

LogPmf gamma_pmf(double mean, double scv) {
  if (scv < 1e-3) return LogPmf::at(mean);
  LogPmf result;
  const int centre = split_of(mean).point;
  for (int point = centre - (9 * per_octave); point < centre + (5 * per_octave); ++point) {
    const double x = time_at(point) / mean;
    result.add(time_at(point), std::exp((std::log(x) - x + 1) / scv));
  }
  return result.normalized().scaled(mean / result.mean());
}

}  // namespace

LogPmf::LogPmf(const Pmf& pmf) {
  if (!pmf.atoms.empty()) add(pmf.atoms.back().value, 1e-300);
  for (size_t i = pmf.atoms.size(); i-- > 0;) add(pmf.atoms[i].value, pmf.atoms[i].chance);
  trim();
}

LogPmf LogPmf::at(double time, double weight) {
  LogPmf result;
  result.add(time, weight);
  return result;
}

LogPmf LogPmf::fitted(double mean, double scv, double third_moment) {
  if (!(mean > 0)) return at(0);
  LogPmf result;
  if (scv <= 1.001) {
    result = gamma_pmf(mean, scv);
  } else {
    const TwoExponentials two = fit_two_exponentials(scv, third_moment / (mean * mean * mean));
    result = (gamma_pmf(mean * two.short_mean, 1) * (1 - two.long_share)) +
             (gamma_pmf(mean * two.long_mean, 1) * two.long_share);
  }
  result.trim();
  return result;
}

void LogPmf::cover(int first, int end) {
  if (masses_.empty()) first_ = first;
  if (first < first_) masses_.insert(masses_.begin(), static_cast<size_t>(first_ - first), 0);
  first_ = std::min(first_, first);
  if (end > this->end()) masses_.resize(static_cast<size_t>(end - first_));
}

void LogPmf::add(double time, double weight) {
  if (!(weight > 0)) return;
  if (!(time > time_at(-last_point))) {
    zero_ += weight;
    return;
  }
  const auto [point, beyond] = split_of(time);
  cover(point, point + 2);
  const auto index = static_cast<size_t>(point - first_);
  masses_[index] += weight * (1 - beyond);
  masses_[index + 1] += weight * beyond;
}

void LogPmf::trim() {
  const double total = weight();
  const double sum = mean() * total;
  Atom high{0, 0};
  for (; !masses_.empty() && high.chance + masses_.back() <= 1e-8 * total; masses_.pop_back())
    high = {high.value + (masses_.back() * time_at(end() - 1)), high.chance + masses_.back()};
  if (high.chance > 1e-14 * total) add(high.value / high.chance, high.chance);
  // What is very short or very rare at the low end goes to 0 and to the first point that is kept.
  Atom low{0, 0};
  size_t count = 0;
  for (; count + 1 < masses_.size(); ++count) {
    const double time = time_at(first_ + static_cast<int>(count));
    if ((low.chance + masses_[count]) * time > 2e-5 * sum) break;
    low = {low.value + (masses_[count] * time), low.chance + masses_[count]};
  }
  masses_.erase(masses_.begin(), masses_.begin() + static_cast<ptrdiff_t>(count));
  first_ += static_cast<int>(count);
  if (count == 0) return;
  masses_.front() += low.value / time_at(first_);
  zero_ += low.chance - (low.value / time_at(first_));
}

LogPmf& LogPmf::operator+=(const LogPmf& other) {
  zero_ += other.zero_;
  if (other.masses_.empty()) return *this;
  cover(other.first_, other.end());
  const auto offset = static_cast<size_t>(other.first_ - first_);
  for (size_t i = 0; i < other.masses_.size(); ++i) masses_[offset + i] += other.masses_[i];
  return *this;
}

LogPmf operator*(LogPmf pmf, double weight) {
  if (!(weight > 0)) return {};
  pmf.zero_ *= weight;
  for (double& mass : pmf.masses_) mass *= weight;
  return pmf;
}

LogPmf operator*(const LogPmf& a, const LogPmf& b) {
  if (a.masses_.empty()) return b * a.zero_;
  if (b.masses_.empty()) return a * b.zero_;
  // Where a sum lies above its greater term depends only on how far apart the terms are.
  static const std::vector<Split> lifts = [] {
    std::vector<Split> all;
    for (int apart = 0; apart <= 40 * per_octave; ++apart) all.push_back(split_of(1 + time_at(-apart)));
    return all;
  }();
  LogPmf result = (a * b.zero_) + (b * a.zero_);
  result.zero_ = a.zero_ * b.zero_;
  result.cover(std::max(a.first_, b.first_), std::max(a.end(), b.end()) + per_octave + 2);
  const auto add_pairs = [&](const LogPmf& greater, const LogPmf& lesser, int least_apart) {
    for (int apart = std::max(least_apart, greater.first_ - lesser.end() + 1); apart < greater.end() - lesser.first_;
         ++apart) {
      const auto [lift, beyond] = lifts[std::min(static_cast<size_t>(apart), lifts.size() - 1)];
      const int from = std::max(greater.first_, lesser.first_ + apart);
      const int count = std::min(greater.end(), lesser.end() + apart) - from;
      const double* const x = greater.masses_.data() + (from - greater.first_);
      const double* const y = lesser.masses_.data() + (from - apart - lesser.first_);
      double* const out = result.masses_.data() + (from + lift - result.first_);
      for (int i = 0; i < count; ++i) out[i] += x[i] * y[i] * (1 - beyond);
      for (int i = 0; i < count; ++i) out[i + 1] += x[i] * y[i] * beyond;
    }
  };
  add_pairs(a, b, 0);
  add_pairs(b, a, 1);
  result.trim();
  return result;
}

double LogPmf::weight() const { return std::accumulate(masses_.begin(), masses_.end(), zero_); }

double LogPmf::moment(int power) const {
  double sum = 0;
  double total = zero_;
  for (size_t i = 0; i < masses_.size(); ++i) {
    const double time = time_at(first_ + static_cast<int>(i));
    double term = masses_[i];
    for (int k = 0; k < power; ++k) term *= time;
    sum += term;
    total += masses_[i];
  }
  return total > 0 ? sum / total : 0;
}

double LogPmf::variance() const { return std::max(0.0, moment(2) - std::pow(mean(), 2)); }

std::vector<Atom> LogPmf::atoms() const {
  std::vector<Atom> atoms;
  if (zero_ > 0) atoms.push_back({0, zero_});
  for (size_t i = 0; i < masses_.size(); ++i) {
    if (masses_[i] > 0) atoms.push_back({time_at(first_ + static_cast<int>(i)), masses_[i]});
  }
  return atoms;
}

Pmf LogPmf::pmf() const {
  std::vector<Atom> fine;
  for (const auto [time, chance] : atoms()) {
    for (const double shift : {-0.0163, -0.0054, 0.0054, 0.0163}) fine.push_back({time * (1 + shift), chance});
  }
  return fine.empty() ? Pmf{{{0, 1}}, false} : make_pmf(std::move(fine), false);
}

LogPmf LogPmf::normalized() const { return weight() > 0 ? *this * (1 / weight()) : at(0); }

LogPmf LogPmf::mapped(const std::function<double(double)>& change) const {
  LogPmf result;
  for (const auto [time, chance] : atoms()) result.add(change(time), chance);
  result.trim();
  return result;
}

LogPmf LogPmf::scaled(double factor) const {
  return std::abs(factor - 1) < 1e-9 ? *this : mapped([factor](double time) { return time * factor; });
}

LogPmf LogPmf::up_to(double limit) const {
  LogPmf result = *this;
  const double edge = limit > 0 ? (std::log2(limit) * per_octave) + 0.5 - first_ : 0;
  for (size_t i = 0; i < masses_.size(); ++i) result.masses_[i] *= std::clamp(edge - static_cast<double>(i), 0.0, 1.0);
  result.trim();
  return result;
}

LogPmf LogPmf::least_with(const LogPmf& other) const {
  const double total = weight();
  return combined({this, &other},
                  [total](const std::vector<double>& below) { return total - ((total - below[0]) * (1 - below[1])); });
}

LogPmf LogPmf::combined(const std::vector<const LogPmf*>& parts,
                        const std::function<double(const std::vector<double>& below)>& combine) {
  LogPmf result;
  std::vector<double> below;
  for (const LogPmf* part : parts) {
    if (!part->masses_.empty()) result.cover(part->first_, part->end());
    below.push_back(part->zero_);
  }
  double done = result.zero_ = combine(below);
  for (int point = result.first_; point < result.end(); ++point) {
    for (size_t i = 0; i < parts.size(); ++i) {
      if (point >= parts[i]->first_ && point < parts[i]->end())
        below[i] += parts[i]->masses_[static_cast<size_t>(point - parts[i]->first_)];
    }
    const double now = std::max(done, combine(below));
    result.masses_[static_cast<size_t>(point - result.first_)] = now - std::exchange(done, now);
  }
  result.trim();
  return result;
}

// 1 + x + x^2 + ... = (1 + x)(1 + x^2)(1 + x^4)...
LogPmf repeated_any_number(const LogPmf& time) {
  LogPmf result = LogPmf::at(0);
  LogPmf power = time;
  for (int doubling = 0; doubling < 48 && power.weight() > 1e-9; ++doubling, power = power * power)
    result += result * power;
  return result;
}

}  // namespace headway::math
