#include "runtime/solvers/formulas/background_work.hpp"

#include <algorithm>
#include <cmath>

namespace headway::solvers {

Delay delay_of(Pmf time) {
  const double mean = moment(time, 1);
  return mean > 0 ? Delay{mean, time_distribution(std::move(time))} : Delay();
}

Delay fixed_delay(double time) { return delay_of({{{time, 1}}}); }

Delay exponential_delay(double chance, double mean) {
  if (!(chance > 1e-12) || !(mean > 0)) return {};
  return {chance * mean, erlang_mixture(1 / mean, {chance})};
}

Delay residual_delay(double chance, const Pmf& operations) {
  if (!(chance > 1e-12)) return {};
  chance = std::min(1.0, chance);
  const double mean = moment(operations, 2) / (2 * moment(operations, 1));
  const TimeDistributionPtr residual =
      share({.scale = mean, .on_grid = [operations](Grid grid) { return residual_masses(operations, grid); }});
  return {chance * mean, mixture({{1 - chance, zero_time()}, {chance, residual}})};
}

Delay overflow_delay(const Backlog& backlog, double room) {
  const double usual = backlog.dispersion / (2 * std::max(1e-9, 1 - backlog.load));
  if (!(usual > 0)) return fixed_delay(std::max(0.0, -room) / backlog.drain_rate);
  return fixed_delay(std::max(0.0, -room) / backlog.drain_rate) +
         exponential_delay(backlog.chance_busy * std::exp(-std::max(0.0, room) / usual), usual / backlog.drain_rate);
}

}  // namespace headway::solvers
