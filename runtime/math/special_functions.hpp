// The special functions in use. Boost.Math is slow to compile, so only this folder includes it.
#pragma once

#include <cstdint>

namespace headway {

/// A probability with its complement, so that both tails keep their precision.
struct Probability {
  double below;
  double above;

  static Probability of(double below) { return {below, 1 - below}; }
};

double normal_quantile(Probability p);
/// Of the gamma distribution with scale 1.
double gamma_quantile(double shape, Probability p);
double gamma_share_below(double shape, double x);
double student_quantile(double degrees_of_freedom, double p);
/// The chance of at least so many successes.
double binomial_tail(double trials, double chance, double successes);
/// Unlike std::lgamma, safe to call from several threads.
double log_gamma(double x);
/// The chance of having to wait in an M/M/c queue.
double erlang_c(uint32_t servers, double work);

}  // namespace headway
