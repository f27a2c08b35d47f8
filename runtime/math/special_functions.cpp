#include "runtime/math/special_functions.hpp"

#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <numbers>

namespace headway {
namespace {

namespace policies = boost::math::policies;
using Policy = policies::policy<policies::promote_double<false>, policies::overflow_error<policies::ignore_error>,
                                policies::evaluation_error<policies::ignore_error>>;

}  // namespace

double normal_quantile(Probability p) {
  const double distance = std::numbers::sqrt2 * boost::math::erfc_inv(2 * std::min(p.below, p.above), Policy());
  return p.below < p.above ? -distance : distance;
}

double gamma_share_below(double shape, double x) { return boost::math::gamma_p(shape, x, Policy()); }

double gamma_quantile(double shape, Probability p) {
  return p.below < p.above ? boost::math::gamma_p_inv(shape, p.below, Policy())
                           : boost::math::gamma_q_inv(shape, p.above, Policy());
}

double student_quantile(double degrees_of_freedom, double p) {
  return quantile(boost::math::students_t_distribution<double, Policy>(degrees_of_freedom), p);
}

double binomial_tail(double trials, double chance, double successes) {
  return boost::math::ibeta(successes, trials - successes + 1, chance, Policy());
}

double log_gamma(double x) { return boost::math::lgamma(x, Policy()); }

double erlang_c(uint32_t servers, double work) {
  if (work >= servers) return 1;
  if (work <= 0) return 0;
  // The inverse of Erlang's loss formula, summed from the top, where its terms are largest.
  double inverse = 1;
  double term = 1;
  for (uint32_t k = servers; k > 0 && term > 1e-17 * inverse && inverse < 1e300; --k) inverse += term *= k / work;
  const double utilization = work / servers;
  return 1 / ((inverse * (1 - utilization)) + utilization);
}

}  // namespace headway
