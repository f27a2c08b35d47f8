// States, live counts and the routes that a timer starts.
#pragma once

#include <algorithm>

#include "runtime/kernel/sources.hpp"

namespace headway::kernel::control {

ROUTINE double read_cell(const State& state, double index) { return state.cells[as_index(index)].value; }

ROUTINE void write_cell(State& state, double index, double value) {
  Cell& cell = state.cells[as_index(index)];
  const double before = cell.watched(state.now);
  cell.area = cell.integral(state.now);
  cell.written = state.now;
  cell.value = value;
  cell.most = std::max(cell.most, value);
  cell.low = std::min({cell.low, before, cell.watched(state.now)});
  cell.high = std::max({cell.high, before, cell.watched(state.now)});
}

ROUTINE double count_present(const Station* stations, double first, double count) {
  uint64_t sum = 0;
  for (uint64_t i = 0; i < as_count(count); ++i) sum += stations[as_count(first) + i].present;
  return as_number(sum);
}

/// Where servers are shared, those beyond their number count as waiting.
inline uint64_t waiting_at(const Station& station) {
  if (has(station.features, Sharing)) return station.present - std::min(station.present, station.servers);
  if (station.kind == StationKind::SingleServer) return station.present - std::min<uint64_t>(station.present, 1);
  if (station.kind == StationKind::Servers) return station.present - station.serving.size - station.kept;
  if (station.kind == StationKind::Gate) return station.present - station.kept;
  uint64_t count = station.ranked_line.size;
  for (Request* const* link = &station.line.head; link != station.line.tail; link = &(*link)->next) ++count;
  return count;
}

CALLED double count_waiting(const Station* stations, double first, double count) {
  uint64_t sum = 0;
  for (uint64_t i = 0; i < as_count(count); ++i) sum += waiting_at(stations[as_count(first) + i]);
  return as_number(sum);
}

/// Handles the timer of an `every` route. With the lowest ticket of its class, it comes before the arrivals of its
/// instant. It goes on in a run that is closed, whose last requests may depend on it.
ROUTINE Request* source_tick(State& state, Source& source, double now, double period) {
  set_timer(state, source.timer, key_at(time_after(state, now, period), ticket(EventClass::Arrival, 0, source.timer)));
  if (!std::exchange(source.primed, true)) return nullptr;
  Request* const request = sources::allocate(state);
  request->started = now;
  ++source.issued;
  source.balance -= now;
  return request;
}

ROUTINE void look_back(State& state, Source& source) { headway_look_back(state, source); }
ROUTINE double read_recent(const State& state, uint64_t row) { return state.recent[row]; }

}  // namespace headway::kernel::control
