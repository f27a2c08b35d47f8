#include "runtime/math/root.hpp"

#include <boost/math/tools/toms748_solve.hpp>

namespace headway::math {

double find_root(const std::function<double(double)>& function, double low, double high, unsigned bits) {
  const double at_low = function(low);
  const double at_high = function(high);
  // Rounding can put the root just outside.
  const bool is_bracketed = low < high && ((at_low <= 0 && at_high >= 0) || (at_low >= 0 && at_high <= 0));
  if (!is_bracketed) return std::abs(at_high) < std::abs(at_low) ? high : low;
  boost::uintmax_t iterations = 200;
  const auto [left, right] = boost::math::tools::toms748_solve(
      function, low, high, at_low, at_high, boost::math::tools::eps_tolerance<double>(bits), iterations);
  return (left + right) / 2;
}

}  // namespace headway::math
