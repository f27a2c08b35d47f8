// Arithmetic on the first terms of power series, by the fast Fourier transform. Results are as long as the arguments.
#pragma once

#include <vector>

namespace headway::math {

/// The distribution of a sum, from those of its two independent parts.
std::vector<double> multiply_series(const std::vector<double>& a, const std::vector<double>& b);

/// (1 - q) / (1 - q A): the distribution of a sum that takes one more term with the chance q each time.
std::vector<double> geometric_sum(const std::vector<double>& terms, double q);

}  // namespace headway::math
