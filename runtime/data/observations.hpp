// Measured values, and the distributions that resemble them.
#pragma once

#include <cstdint>
#include <limits>
#include <vector>

namespace headway::data {

/// Moments and extremes of all values, and a random sample of them, in constant memory.
class Observations {
 public:
  void add(double value);

  uint64_t count() const { return count_; }
  double mean() const { return mean_; }
  /// The variance over the square of the mean; 0 if that is 0.
  double scv() const { return mean_ == 0 ? 0 : squares_ / static_cast<double>(count_) / mean_ / mean_; }
  double least() const { return least_; }
  double most() const { return most_; }
  const std::vector<double>& sample() const { return sample_; }

 private:
  uint64_t count_ = 0;
  double mean_ = 0;
  double squares_ = 0;
  double least_ = std::numeric_limits<double>::infinity();
  double most_ = -std::numeric_limits<double>::infinity();
  std::vector<double> sample_;
};

enum class Family : uint8_t { Exponential, Uniform, Gamma, Lognormal, Hyperexponential, Weibull };

/// It has the values' mean, and their variance unless it is exponential.
struct FittedDistribution {
  Family family;
  double mean;
  /// The scv; of a Weibull its shape; of a uniform one its half-width.
  double parameter;
  /// Kolmogorov and Smirnov's: the largest gap between its distribution function and the sample's.
  double distance = 0;
};

/// The closest first. There are none for values that are negative, all alike, or very few.
std::vector<FittedDistribution> fit_distributions(const Observations& values);
/// Chance alone keeps the distance below this in 95% of samples.
double distance_by_chance(const Observations& values);

}  // namespace headway::data
