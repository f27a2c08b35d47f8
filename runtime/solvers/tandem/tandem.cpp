#include "runtime/solvers/tandem/tandem.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>
#include <utility>

#include "runtime/solvers/formulas/marie.hpp"
#include "runtime/solvers/math.hpp"

namespace headway::solvers::tandem {
namespace {

/// The weights of 0, 1, ... at a station with this many servers.
std::vector<Wide> weights(double time, size_t servers, size_t most) {
  std::vector<Wide> result{Wide(1)};
  for (size_t present = 1; present <= most; ++present)
    result.push_back(result.back() * (time / static_cast<double>(std::min(present, servers))));
  return result;
}

struct Population {
  size_t inside;
  size_t transferring;
};

/// Where the product form has its mode.
Population likeliest_state(const graph::Tandem& tandem, const Times& times, const std::vector<double>& arrivals) {
  const std::vector<double> served = throughputs(tandem, times, arrivals.size());
  Population best{};
  double height = 0;
  double highest = 0;
  for (size_t inside = 1; inside <= arrivals.size(); ++inside) {
    height += std::log(arrivals[inside - 1] / served[std::min(inside, served.size()) - 1]);
    if (height > highest) std::tie(best.inside, highest) = std::pair(inside, height);
  }
  const size_t holding = std::min<size_t>(best.inside, tandem.disks);
  const auto grows = [&](size_t n) {
    return static_cast<double>(holding - n) * times.transfer >
           static_cast<double>(std::min<size_t>(n + 1, tandem.controllers)) * times.seek;
  };
  while (best.transferring < holding && grows(best.transferring)) ++best.transferring;
  return best;
}

}  // namespace

std::vector<double> throughputs(const graph::Tandem& tandem, const Times& times, size_t most) {
  constexpr size_t most_by_marie = 48;
  const size_t count = std::min<size_t>(most, tandem.disks);
  const std::vector<Wide> seeking = weights(times.seek, count, count);
  const std::vector<Wide> transferring = weights(times.transfer, tandem.controllers, count);
  std::vector<double> result;
  Wide before(1);
  for (size_t inside = 1; inside <= count; ++inside) {
    Wide constant;
    for (size_t k = 0; k <= inside; ++k) constant += seeking[inside - k] * transferring[k];
    result.push_back(std::exchange(before, constant) / constant);
    if (std::abs(times.scv - 1) < 1e-9 || inside <= tandem.controllers || count > most_by_marie || times.transfer == 0)
      continue;
    ProductFormStation controllers{{times.transfer}, {}};
    for (uint32_t busy = 1; busy <= tandem.controllers; ++busy) controllers.speeds.push_back(busy);
    if (const auto solution =
            solve_by_marie({{static_cast<uint32_t>(inside)}, {times.seek}, {controllers}}, {times.scv}))
      result.back() = solution->throughputs.front();
  }
  return result;
}

// Probabilities can span more than a double's range, so they are found relative to that of a likely state: as the
// visits to every other state between two visits to it.
std::optional<Occupancy> solve_chain(const graph::Tandem& tandem, const Times& times,
                                     const std::vector<double>& arrivals) {
  constexpr size_t most_states = 400'000;
  const size_t users = arrivals.size();
  const size_t disks = tandem.disks;
  std::vector<uint32_t> first{0};
  for (size_t inside = 0; inside <= users && first.back() <= most_states; ++inside)
    first.push_back(first.back() + static_cast<uint32_t>(std::min(inside, disks)) + 1);
  if (first.back() > most_states) return std::nullopt;
  const auto number = [&](Population state) { return first[state.inside] + static_cast<uint32_t>(state.transferring); };
  const uint32_t anchor = number(likeliest_state(tandem, times, arrivals));

  std::vector<MatrixEntry> jumps;
  std::vector<double> leaving;
  for (size_t inside = 0; inside <= users; ++inside) {
    for (size_t n = 0; n <= std::min(inside, disks); ++n) {
      const std::array<std::pair<Population, double>, 3> moves{
          {{{inside + 1, n}, inside < users ? arrivals[inside] : 0},
           {{inside, n + 1}, static_cast<double>(std::min(inside, disks) - n) / times.seek},
           {{inside - 1, n - 1}, static_cast<double>(std::min<size_t>(n, tandem.controllers)) / times.transfer}}};
      leaving.push_back(moves[0].second + moves[1].second + moves[2].second);
      for (const auto& [to, rate] : moves) {
        if (rate > 0 && number(to) != anchor) jumps.push_back({number(to), number({inside, n}), rate / leaving.back()});
      }
    }
  }
  std::vector<double> start(leaving.size());
  start[anchor] = 1;
  const std::optional<std::vector<double>> visits = solve_flow_equations(jumps, start);
  if (!visits) return std::nullopt;

  Occupancy sums{};
  double total = 0;
  for (size_t inside = 0; inside <= users; ++inside) {
    for (size_t n = 0; n <= std::min(inside, disks); ++n) {
      const double time = (*visits)[number({inside, n})] / leaving[number({inside, n})];
      const size_t served = std::min<size_t>(n, tandem.controllers);
      total += time;
      sums.throughput += time * static_cast<double>(served) / times.transfer;
      sums.waiting_for_disk += time * static_cast<double>(inside - std::min(inside, disks));
      sums.waiting_for_controller += time * static_cast<double>(n - served);
    }
  }
  return Occupancy{sums.throughput / total, sums.waiting_for_disk / total, sums.waiting_for_controller / total};
}

}  // namespace headway::solvers::tandem
