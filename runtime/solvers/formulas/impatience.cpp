// Let x be the wait of an arrival with endless patience, and H(x) the mean of the smaller of x and a patience. Above 0,
// the density of x is in proportion to exp(rate H(x) - x servers / mean_service). All figures are integrals of that.
#include "runtime/solvers/formulas/impatience.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace headway::solvers {
namespace {

class OfferedWait {
 public:
  OfferedWait(double rate, double top_rate, Patience patience) : rate_(rate), top_rate_(top_rate), patience_(patience) {
    if (rate > top_rate) mode_ = patience.mean * (patience.is_exponential ? std::log(rate / top_rate) : 1);
  }

  /// The chance that a patience is longer.
  double endures(double wait) const {
    if (patience_.is_exponential) return std::exp(-wait / patience_.mean);
    return wait < patience_.mean ? 1 : 0;
  }
  double time_spent(double wait) const {
    return patience_.is_exponential ? -patience_.mean * std::expm1(-wait / patience_.mean)
                                    : std::min(wait, patience_.mean);
  }
  /// The logarithm of the density, less that at its peak.
  double height(double wait) const {
    return (rate_ * (time_spent(wait) - time_spent(mode_))) - (top_rate_ * (wait - mode_));
  }

  /// A Gauss rule for the density, over stretches in which it is smooth.
  std::vector<Atom> atoms() const {
    constexpr int panels = 2000;
    const double low = std::max(0.0, edge(-1));
    const double high = edge(1);
    std::array ends{low, mode_, std::clamp(patience_.mean * (patience_.is_exponential ? depth : 1), low, high), high};
    std::ranges::sort(ends);
    std::vector<Atom> atoms;
    for (size_t i = 0; i + 1 < ends.size(); ++i) {
      const double width = (ends[i + 1] - ends[i]) / panels;
      for (int panel = 0; panel < panels && width > 0; ++panel) {
        for (const double side : {-1, 1}) {
          const double wait = ends[i] + (width * (panel + 0.5 + (side * std::numbers::inv_sqrt3 / 2)));
          atoms.push_back({wait, rate_ * std::exp(height(wait)) * width / 2});
        }
      }
    }
    return atoms;
  }

 private:
  /// So many powers of e below the peak, nothing counts.
  static constexpr double depth = 36;

  double edge(double direction) const {
    double reach = 1 / std::max(rate_, top_rate_);
    while (mode_ + (direction * reach) > 0 && height(mode_ + (direction * reach)) > -depth) reach *= 1.25;
    return mode_ + (direction * reach);
  }

  double rate_;
  double top_rate_;
  Patience patience_;
  double mode_ = 0;
};

}  // namespace

ImpatientQueue solve_impatient(uint32_t servers, double rate, double mean_service, Patience patience) {
  const OfferedWait offered(rate, servers / mean_service, patience);
  // The chance of a free server, over that of exactly one: the inverse of Erlang B.
  double at_once = 1;
  for (uint32_t busy = 1; busy < servers; ++busy) at_once = 1 + (at_once * busy / (rate * mean_service));
  if (std::isinf(at_once)) return {.wait = {{{0, 1}}}};
  std::vector<Atom> waits{{0, at_once * std::exp(offered.height(0))}};
  double served = waits.front().chance;
  double lost = 0;
  ImpatientQueue result;
  for (const auto& [wait, chance] : offered.atoms()) {
    const double stays = chance * offered.endures(wait);
    if (stays > 0) waits.push_back({wait, stays});
    served += stays;
    lost += chance - stays;
    result.mean_wait += stays * wait;
    result.wait_in_vain += (chance * offered.time_spent(wait)) - (stays * wait);
  }
  result.abandoned = lost / (served + lost);
  result.wait_in_vain /= served + lost;
  result.mean_wait /= served;
  result.wait = make_pmf(std::move(waits), false);
  return result;
}

}  // namespace headway::solvers
