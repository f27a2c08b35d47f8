#include "runtime/data/observations.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "runtime/base/hash.hpp"
#include "runtime/math/special_functions.hpp"

namespace headway::data {
namespace {

constexpr uint64_t sample_size = 50'000;

double weibull_shape(double scv) {
  double low = 0.05;
  double high = 1e4;
  for (int i = 0; i < 60; ++i) {
    const double shape = std::sqrt(low * high);
    (std::expm1(log_gamma(1 + (2 / shape)) - (2 * log_gamma(1 + (1 / shape)))) > scv ? low : high) = shape;
  }
  return low;
}

double share_below(const FittedDistribution& fitted, double value) {
  const double x = value / fitted.mean;
  const double parameter = fitted.parameter;
  switch (fitted.family) {
    case Family::Exponential: break;
    case Family::Uniform: return std::clamp(0.5 + ((value - fitted.mean) / (2 * parameter)), 0.0, 1.0);
    case Family::Gamma: return gamma_share_below(1 / parameter, x / parameter);
    case Family::Lognormal: {
      const double variance = std::log1p(parameter);
      return std::erfc(-(std::log(x) + (variance / 2)) / std::sqrt(variance) / std::numbers::sqrt2) / 2;
    }
    case Family::Hyperexponential: {
      const double common = (1 + std::sqrt((parameter - 1) / (parameter + 1))) / 2;
      return 1 - (common * std::exp(-2 * common * x)) - ((1 - common) * std::exp(-2 * (1 - common) * x));
    }
    case Family::Weibull: return -std::expm1(-std::pow(x * std::exp(log_gamma(1 + (1 / parameter))), parameter));
  }
  return -std::expm1(-x);
}

}  // namespace

void Observations::add(double value) {
  const double step = value - mean_;
  mean_ += step / static_cast<double>(++count_);
  squares_ += step * (value - mean_);
  least_ = std::min(least_, value);
  most_ = std::max(most_, value);
  if (count_ <= sample_size) {
    sample_.push_back(value);
  } else if (const uint64_t place = scramble(count_) % count_; place < sample_size) {
    sample_[place] = value;
  }
}

std::vector<FittedDistribution> fit_distributions(const Observations& values) {
  const double mean = values.mean();
  const double scv = values.scv();
  const bool varies = scv > 1e-6 && scv < 1e6;
  if (values.count() < 10 || values.least() < 0 || !varies) return {};
  std::vector<FittedDistribution> fits{{Family::Exponential, mean, 1},
                                       {Family::Gamma, mean, scv},
                                       {Family::Lognormal, mean, scv},
                                       {Family::Weibull, mean, weibull_shape(scv)}};
  if (scv > 1) fits.push_back({Family::Hyperexponential, mean, scv});
  if (scv < 0.34) fits.push_back({Family::Uniform, mean, mean * std::min(1.0, std::sqrt(3 * scv))});
  std::vector<double> sample = values.sample();
  std::ranges::sort(sample);
  const auto count = static_cast<double>(sample.size());
  for (FittedDistribution& fitted : fits) {
    double rank = 0;
    for (const double value : sample) {
      const double share = share_below(fitted, value);
      fitted.distance = std::max({fitted.distance, share - (rank / count), ((rank + 1) / count) - share});
      rank += 1;
    }
  }
  // The exponential has one parameter fewer, so it comes first whenever chance explains its distance.
  std::ranges::sort(fits, {}, [&](const FittedDistribution& fitted) {
    const bool will_do = fitted.family == Family::Exponential && fitted.distance < distance_by_chance(values);
    return std::pair(will_do ? 0 : fitted.distance, fitted.family);
  });
  return fits;
}

double distance_by_chance(const Observations& values) {
  return 1.36 / std::sqrt(std::min(values.count(), sample_size));
}

}  // namespace headway::data
