// Processor sharing where every service time is exponential with one mean. What a request still needs is then the same
// for all, whatever they have had: the next to finish is any one, after an exponential time. So no order is kept.
#pragma once

#include <algorithm>

#include "runtime/kernel/servers.hpp"

namespace headway::kernel::memoryless {

/// `work` is a fresh service time. The pending finish stands unless the number of busy servers has changed.
inline void reschedule(State& state, Station& station, double now, double work, bool restarts, Features features) {
  station.stall += (now - std::exchange(station.updated, now)) * station.stall_rate;
  if (station.present == 0) {
    station.stall_rate = 0;
    set_timer(state, station.timer, never);
    return;
  }
  const auto busy = static_cast<double>(
      static_cast<int64_t>(has(features, OneServer) ? 1 : std::min(station.present, station.servers)));
  station.stall_rate = 1 - (busy / static_cast<double>(static_cast<int64_t>(station.present)));
  if (restarts) schedule(state, station.timer, EventClass::Completion, now, work / busy, features);
}

inline bool arrive(State& state, Station& station, const Arrival& arrival, Features features) {
  if (!admit(state, station, arrival, features)) return false;
  Seats& seats = station.serving;
  if (seats.size == seats.capacity) [[unlikely]]
    headway_add_seats(state, seats, features);
  seats.requests[seats.size++] = arrival.request;
  reschedule(state, station, arrival.now, arrival.demand, station.present <= station.servers, features);
  arrival.request->waited -= station.stall;
  return true;
}

/// `which` is from 0 up to 1.
ROUTINE Request* memoryless_complete(State& state, Station& station, double now, Features features, double work,
                                     double which) {
  Seats& seats = station.serving;
  const auto seat = static_cast<int64_t>(which * static_cast<double>(static_cast<int64_t>(seats.size)));
  Request* const done = seats.requests[seat];
  seats.requests[seat] = seats.requests[--seats.size];
  seats.requests[seats.size] = nullptr;
  done->waited += station.stall + ((now - station.updated) * station.stall_rate);
  depart(state, station, done, now, features);
  reschedule(state, station, now, work, true, features);
  if (station.present == 0) station.stall = 0;
  return done;
}

}  // namespace headway::kernel::memoryless
