// One server at constant speed that finishes what it starts. The commonest station needs no heap.
#pragma once

#include "runtime/kernel/visit.hpp"

namespace headway::kernel::single_server {

inline bool arrive(State& state, Station& station, const Arrival& arrival, Features features) {
  const bool idle = station.present == 0;
  if (!admit(state, station, arrival, features)) return false;
  if (idle) {
    station.current = arrival.request;
    schedule(state, station.timer, EventClass::Completion, arrival.now + arrival.demand);
  } else {
    join_line(state, station, arrival.request, arrival.now, features);
  }
  return true;
}

inline Request* complete(State& state, Station& station, double now, Features features) {
  Request* const done = station.current;
  Key next = never;
  if (station.present > 1) {
    station.current = leave_line(station, now, features);
    next = key_at(now + station.current->demand, next_ticket(state, EventClass::Completion, station.timer));
  }
  set_timer(state, station.timer, next);
  depart(state, station, *done, now, features);
  return done;
}

}  // namespace headway::kernel::single_server
