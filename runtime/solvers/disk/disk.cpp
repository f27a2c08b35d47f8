#include "runtime/solvers/disk/disk.hpp"

#include <algorithm>
#include <cmath>

namespace headway::solvers::disk {
namespace {

graph::Distribution seeks_between(const graph::Disk& disk, const graph::SeekCurve& curve, const Pmf& offsets) {
  constexpr int places = 400;
  // The two ends are taken at different quantiles, so that only a cylinder that is popular is met twice.
  const auto cylinders_at = [&](double shift) {
    std::vector<uint32_t> cylinders;
    for (int i = 0; i < places; ++i) {
      const double share = quantile(offsets, (i + shift) / places) / *disk.capacity;
      cylinders.push_back(static_cast<uint32_t>(std::clamp(share * disk.cylinders, 0.0, disk.cylinders - 1.0)));
    }
    return cylinders;
  };
  const std::vector<uint32_t> ends = cylinders_at(0.75);
  std::vector<Atom> seeks;
  for (const uint32_t from : cylinders_at(0.25)) {
    for (const uint32_t to : ends) seeks.push_back({curve.at(std::max(from, to) - std::min(from, to)), 1});
  }
  std::vector<double> times;
  std::vector<double> chances;
  for (const auto& [time, chance] : compress(make_pmf(std::move(seeks), false), 512).atoms) {
    times.push_back(time);
    chances.push_back(chance);
  }
  return graph::tabulated(times, chances);
}

graph::Distribution seek_distribution(const graph::Disk& disk, const graph::SeekCurve& curve, const Pmf* offsets) {
  if (offsets != nullptr) return seeks_between(disk, curve, *offsets);
  const double cylinders = disk.cylinders;
  // Of the cylinders^2 pairs, this many are less than so far apart.
  const auto pairs_within = [&](double distance) {
    const double d = std::clamp(std::ceil(distance), 0.0, cylinders);
    return d == 0 ? 0 : (cylinders * ((2 * d) - 1)) - (d * (d - 1));
  };
  std::vector<double> weights;
  for (size_t knot = 0; knot < curve.times.size(); ++knot) {
    const double from = knot == 0 ? 0 : (curve.distance_of(knot - 1) + curve.distance_of(knot)) / 2;
    weights.push_back(pairs_within((curve.distance_of(knot) + curve.distance_of(knot + 1)) / 2) - pairs_within(from));
  }
  return graph::tabulated(curve.times, weights);
}

/// Of the least of `count` uniform distances; the gap between two uniform cylinders is the least of 2.
Pmf seek_pmf(const graph::Disk& disk, double count) {
  constexpr int cells = 96;
  std::vector<Atom> atoms;
  for (int cell = 0; cell < cells; ++cell) {
    // The cells crowd towards short seeks, where the curve bends most.
    const double middle = (cell + 0.5) / cells;
    const double share = -std::expm1(std::log1p(-middle * middle) / count);
    atoms.push_back({disk.seek[0]->at(static_cast<uint32_t>(std::lround(share * (disk.cylinders - 1)))), middle});
  }
  return make_pmf(std::move(atoms), false);
}

std::vector<double> least_positioning_times(const graph::Disk& disk, const std::vector<double>& choices) {
  constexpr int steps = 300;
  const Pmf seeks = seek_pmf(disk, 2);
  const double shortest = seeks.atoms.front().value;
  const double range = seeks.atoms.back().value + disk.rotation - shortest;
  std::vector<double> times(choices.size(), shortest);
  for (int step = 0; step < steps; ++step) {
    const double middle = (step + 0.5) / steps;
    double out_of_reach = 0;
    for (const auto& [seek, chance] : seeks.atoms)
      out_of_reach +=
          chance * std::clamp(1 - ((shortest + (range * middle * middle) - seek) / disk.rotation), 0.0, 1.0);
    for (size_t i = 0; i < choices.size(); ++i)
      times[i] += std::pow(out_of_reach, choices[i]) * range * 2 * middle / steps;
  }
  return times;
}

/// For each zone, its share of the requests.
std::vector<double> zone_shares(const graph::Disk& disk, const Pmf* offsets) {
  constexpr int places = 1024;
  std::vector<double> shares(disk.zones.size(), offsets != nullptr ? 0 : 1 / static_cast<double>(disk.zones.size()));
  for (int i = 0; offsets != nullptr && i < places; ++i)
    shares[disk.position_of(quantile(*offsets, (i + 0.5) / places)).cylinder * shares.size() / disk.cylinders] +=
        1.0 / places;
  return shares;
}

graph::ExprId time_per_byte(graph::ExprBuilder& build, const graph::Disk& disk, const Pmf* offsets) {
  std::vector<double> times;
  for (const graph::Zone& zone : disk.zones) times.push_back(1 / std::min(zone.transfer, disk.bus));
  return times.size() == 1 ? build.constant(times.front())
                           : build.draw(graph::tabulated(times, zone_shares(disk, offsets)), {});
}

}  // namespace

double mean_transfer(const graph::Disk& disk) {
  double time = 0;
  for (const graph::Zone& zone : disk.zones) time += 1 / std::min(zone.transfer, disk.bus);
  return static_cast<double>(disk.zones.size()) / time;
}

graph::Disk narrowed(graph::Disk disk, const Pmf* offsets) {
  if (offsets == nullptr) return disk;
  constexpr int places = 400;
  double distance = 0;
  for (int i = 0; i < places; ++i)
    distance += 2 * quantile(*offsets, (i + 0.5) / places) * ((2.0 * i) + 1 - places) / (places * places);
  disk.cylinders = static_cast<uint32_t>(
      std::clamp(std::ceil(3 * distance / *disk.capacity * disk.cylinders), 1.0, 1.0 * disk.cylinders));
  return disk;
}

double buffer_hit_chance(const graph::Disk& disk, const Pmf& offsets) {
  constexpr int places = 400;
  std::vector<double> ends;
  for (int i = 0; i < places; ++i) ends.push_back(quantile(offsets, (i + 0.75) / places));
  double pairs = 0;
  for (int i = 0; disk.buffer > 0 && i < places; ++i) {
    const double from = quantile(offsets, (i + 0.25) / places);
    pairs += static_cast<double>(std::ranges::upper_bound(ends, from + (disk.buffer / 2)) -
                                 std::ranges::lower_bound(ends, from - (disk.buffer / 2)));
  }
  return pairs / (places * places);
}

graph::ExprId service_time(graph::ExprBuilder& build, const graph::Disk& disk, graph::ExprId overhead,
                           graph::ExprId size, graph::ExprId op, const Pmf* offsets) {
  graph::ExprId seek = build.draw(seek_distribution(disk, *disk.seek[0], offsets), {});
  if (disk.seek[1] != disk.seek[0])
    seek = build.pick(op, {seek, build.draw(seek_distribution(disk, *disk.seek[1], offsets), {})});
  const graph::ExprId positioning =
      build.add(seek, build.draw({.family = graph::Family::Uniform, .high = disk.rotation}, {}));
  return build.add(positioning, build.add(overhead, build.multiply(size, time_per_byte(build, disk, offsets))));
}

std::vector<double> scheduling_speeds(const graph::Disk& disk, double mean_service, double absent) {
  if (disk.scheduling == graph::Scheduling::Fcfs) return {};
  std::vector<double> choices;
  for (uint32_t present = 1; present <= disk.queue_depth + 1; ++present)
    choices.push_back(std::clamp<double>(present - absent, 1, disk.queue_depth));
  std::vector<double> times;
  if (disk.scheduling == graph::Scheduling::ShortestPositioning) {
    times = least_positioning_times(disk, choices);
  } else {
    for (const double count : choices) times.push_back(moment(seek_pmf(disk, (1.5 * count) + 0.5), 1));
  }
  std::vector<double> speeds;
  for (const double time : times)
    speeds.push_back(mean_service / std::max(1e-3 * mean_service, mean_service - (times.front() - time)));
  return speeds;
}

}  // namespace headway::solvers::disk
