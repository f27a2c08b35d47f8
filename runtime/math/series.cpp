#include "runtime/math/series.hpp"

#include <cmath>
#include <complex>
#include <unsupported/Eigen/FFT>
#include <utility>

namespace headway::math {
namespace {

using Spectrum = std::vector<std::complex<double>>;

Eigen::FFT<double>& engine() {
  thread_local Eigen::FFT<double> fft({}, Eigen::FFT<double>::HalfSpectrum);
  return fft;
}

/// Pads to twice the length, and multiplies term k by damping^k.
Spectrum transform(std::vector<double> terms, double damping) {
  double factor = 1;
  for (double& term : terms) term *= std::exchange(factor, factor * damping);
  terms.resize(2 * terms.size());
  Spectrum spectrum;
  engine().fwd(spectrum, terms);
  return spectrum;
}

std::vector<double> invert(const Spectrum& spectrum, double damping) {
  std::vector<double> terms;
  engine().inv(terms, spectrum);
  terms.resize(terms.size() / 2);
  double factor = 1;
  for (double& term : terms) term *= std::exchange(factor, factor / damping);
  return terms;
}

}  // namespace

std::vector<double> multiply_series(const std::vector<double>& a, const std::vector<double>& b) {
  Spectrum product = transform(a, 1);
  const Spectrum other = transform(b, 1);
  for (size_t i = 0; i < product.size(); ++i) product[i] *= other[i];
  return invert(product, 1);
}

// The result has no last term, so its tail would wrap round. Damping makes that e^-20 of what it was.
std::vector<double> geometric_sum(const std::vector<double>& terms, double q) {
  const double damping = std::exp(-10 / static_cast<double>(terms.size()));
  Spectrum spectrum = transform(terms, damping);
  for (std::complex<double>& value : spectrum) value = (1 - q) / (1.0 - q * value);
  return invert(spectrum, damping);
}

}  // namespace headway::math
