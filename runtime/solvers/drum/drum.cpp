#include "runtime/solvers/drum/drum.hpp"

#include <algorithm>
#include <cmath>

namespace headway::solvers::drum {
namespace {

/// Of the number of passes from the end of one transfer to the end of the next: 1 to N.
Moments passes_between_transfers(const graph::Drum& drum) {
  const size_t count = drum.shares.size();
  const auto sectors = static_cast<double>(count);
  if (std::ranges::max(drum.shares) == std::ranges::min(drum.shares))
    return {(sectors + 1) / 2, (sectors + 1) * ((2 * sectors) + 1) / 6};
  Moments passes{0, 0, false};
  for (size_t from = 0; from < count; ++from) {
    for (size_t ahead = 1; ahead <= count; ++ahead) {
      const double chance = drum.shares[from] * drum.shares[(from + ahead) % count];
      passes.mean += chance * static_cast<double>(ahead);
      passes.second += chance * static_cast<double>(ahead * ahead);
    }
  }
  return passes;
}

}  // namespace

Sector sector_of(const graph::Drum& drum, double share, double rate, double scv) {
  return {share * rate * drum.rotation, 1 + (share * (scv - 1)), static_cast<double>(drum.shares.size())};
}

double time_per_request(const graph::Drum& drum) {
  return passes_between_transfers(drum).mean * drum.rotation / static_cast<double>(drum.shares.size());
}

SingleQueue solve_single_queue(const graph::Drum& drum, double rate) {
  // Times are in passes. A request that finds the drum idle also waits for the next pass to begin; what has gone by of
  // the present one is an exponential time, wrapped round.
  const auto sectors = static_cast<double>(drum.shares.size());
  const double pass = drum.rotation / sectors;
  const double arrivals = rate * pass;
  const double gone = arrivals < 1e-4 ? 0.5 - (arrivals / 12) : (1 / arrivals) - (1 / std::expm1(arrivals));
  const double gone_second =
      arrivals < 1e-4 ? (1.0 / 3) - (arrivals / 12) : (2 * gone / arrivals) - (1 / std::expm1(arrivals));
  const double left = 1 - gone;
  const Moments usual = passes_between_transfers(drum);
  const Moments whole{(sectors + 1) / 2, (sectors + 1) * ((2 * sectors) + 1) / 6};
  const Moments first{whole.mean + left, whole.second + (2 * whole.mean * left) + (1 - (2 * gone) + gone_second)};
  const double load = arrivals * usual.mean;
  const double idle = (1 - load) / (1 - load + (arrivals * first.mean));
  const double in_line = arrivals * std::lerp(usual.second, first.second, idle) / (2 * (1 - load));
  return {(in_line + std::lerp(usual.mean, first.mean, idle) - 1) * pass, 1 - idle};
}

}  // namespace headway::solvers::drum
