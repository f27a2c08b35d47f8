#include "runtime/sim/host/crowd.hpp"

#include <algorithm>
#include <array>

#include "runtime/kernel/containers.hpp"
#include "runtime/sim/host/memory.hpp"

namespace headway::sim {
namespace {

constexpr size_t most_seated_at_once = 1024;
constexpr size_t most_seats = 4 * most_seated_at_once;

}  // namespace

void Crowd::add(kernel::State& state, kernel::Station& station, kernel::Request* request, double finish) {
  const kernel::Key key = kernel::seat_key(state, finish);
  auto rung = std::ranges::find_if(rungs_, [&](const Rung& each) { return !(key < each.from); });
  if (rung == rungs_.end() && station.serving.size >= most_seats && station.serving.tournament[1] < key) {
    kernel::Key after_first = station.serving.tournament[1];
    ++after_first.minor;
    rung = rungs_.insert(rung, {after_first});
  }
  if (rung == rungs_.end()) {
    take_seat(state, station.serving, request, key, 0);
    return;
  }
  rung->thinkers.push_back({key, request->resume});
  kernel::sources::release(state, request);
}

void Crowd::split_lowest_rung() {
  std::vector<Thinker>& thinkers = rungs_.back().thinkers;
  std::array<kernel::Key, 64> sample{};
  for (size_t i = 0; i < sample.size(); ++i) sample[i] = thinkers[i * thinkers.size() / sample.size()].key;
  std::sort(sample.begin(), sample.end());
  const kernel::Key pivot = sample[sample.size() / 6];
  const auto early =
      std::partition(thinkers.begin(), thinkers.end(), [&](const Thinker& each) { return !(each.key < pivot); });
  Rung lower{std::exchange(rungs_.back().from, pivot), {early, thinkers.end()}};
  thinkers.erase(early, thinkers.end());
  rungs_.push_back(std::move(lower));
}

void Crowd::fill_seats(kernel::State& state, kernel::Station& station) {
  while (!rungs_.empty() && !(station.serving.tournament[1] < rungs_.back().from)) {
    while (rungs_.back().thinkers.size() > most_seated_at_once) split_lowest_rung();
    for (const Thinker& thinker : rungs_.back().thinkers) {
      kernel::Request* const request = kernel::sources::allocate(state);
      request->resume = thinker.resume;
      take_seat(state, station.serving, request, thinker.key, 0);
    }
    rungs_.pop_back();
  }
}

}  // namespace headway::sim

namespace headway::kernel {

void headway_join_crowd(State& state, Station& station, Request* request, double finish) noexcept {
  sim::memory_of(state).crowd().add(state, station, request, finish);
}

void headway_fill_seats(State& state, Station& station) noexcept {
  sim::memory_of(state).crowd().fill_seats(state, station);
}

}  // namespace headway::kernel
