#include "runtime/solvers/numerics/root.hpp"

#include <boost/math/tools/toms748_solve.hpp>

namespace headway::solvers {

double find_root(const std::function<double(double)>& function, double low, double high, unsigned bits) {
  boost::uintmax_t iterations = 200;
  const auto [left, right] = boost::math::tools::toms748_solve(
      function, low, high, boost::math::tools::eps_tolerance<double>(bits), iterations);
  return (left + right) / 2;
}

}  // namespace headway::solvers
