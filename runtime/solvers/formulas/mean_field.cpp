#include "runtime/solvers/formulas/mean_field.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/solvers/math.hpp"

namespace headway::solvers {
namespace {

/// The mean number present at a member of a large group. With s(n) the share that have at least n, the flow up from n
/// is work (s(n)^d - s(n + 1)^d); summed from n on, the flows give each s from the next, and so all from the last.
double mean_field_population(const Balancing& group, double load) {
  const double work = load * group.servers;
  const auto population = [&](double busy, bool wants_excess) {
    double total = 0;
    double at_least = 1;
    double next = busy;
    for (uint32_t n = 0; next > 1e-12 && n < 10'000; ++n) {
      total += next;
      const double up = work * (std::pow(at_least, group.choices) - std::pow(next, group.choices));
      if (up <= 1e-15 * next) return wants_excess ? next : total;
      at_least = std::exchange(next, next - (up / std::min(n + 1, group.servers)));
      if (n + 1 >= group.servers) next = work * std::pow(at_least, group.choices) / group.servers;
      if (wants_excess && n + 1 >= group.servers) return total - work;
    }
    return wants_excess ? total - work : total;
  };
  return population(
      group.servers == 1 ? load : find_root([&](double busy) { return population(busy, true); }, 0, 1, 50), false);
}

}  // namespace

std::vector<double> balanced_speeds(const Balancing& group) {
  const double top = static_cast<double>(group.members) * group.servers;
  std::vector<double> speeds;
  // Populations of a member, with the response time that goes with each.
  std::pair<double, double> below{0, 1};
  constexpr int loads = 48;
  for (int step = 1; step <= loads; ++step) {
    const double load = 1 - std::pow(1 - (static_cast<double>(step) / (loads + 1)), 2);
    const double population = std::max(load * group.servers, mean_field_population(group, load));
    const std::pair above{population, population / (load * group.servers)};
    for (auto found = static_cast<double>(speeds.size()); found <= population * group.members; ++found) {
      const double time =
          std::lerp(below.second, above.second, ((found / group.members) - below.first) / (above.first - below.first));
      speeds.push_back(std::min(top, (found + 1) / time));
      if (speeds.back() == top) return speeds;
    }
    below = above;
  }
  speeds.push_back(top);
  return speeds;
}

}  // namespace headway::solvers
