// The distributions that the graph draws from. Scale families have mean 1 and are scaled by a multiplication, so a
// mean may depend on the request while the shape stays fixed.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "runtime/math/special_functions.hpp"

namespace headway::graph {

enum class Family : uint8_t {
  Exponential,
  Gamma,      ///< `shape`
  Lognormal,  ///< `shape` is the standard deviation of the logarithm
  Weibull,    ///< `shape`
  Pareto,     ///< `shape` above 1
  Normal,     ///< mean 0, variance 1
  Uniform,    ///< from `low` to `high`
  Integer,    ///< from `low` to `high`, both included
  Geometric,  ///< on 1, 2, ...; `shape` is the mean
  Zipf,       ///< on 1 to `high`; `shape` is the exponent
  Table,
};

/// Values in ascending order, with probabilities that add up to 1.
struct Table {
  std::vector<double> values;
  std::vector<double> probabilities;
};

struct Distribution {
  Family family = Family::Exponential;
  double shape = 0;
  double low = 0;
  double high = 0;
  std::shared_ptr<const Table> table{};
};

/// Sorts the values and scales the weights, which need only be in proportion.
Distribution tabulated(const std::vector<double>& values, const std::vector<double>& weights);

bool is_discrete(const Distribution& distribution);
/// The ends of the support, which may be infinite.
double lowest(const Distribution& distribution);
double highest(const Distribution& distribution);
double quantile(const Distribution& distribution, Probability p);
/// E[X^power] where a closed form exists; infinity where the moment does not.
std::optional<double> moment(const Distribution& distribution, double power);
/// The sum of k^-exponent for k from 1 to count.
double harmonic_sum(double count, double exponent);

}  // namespace headway::graph
