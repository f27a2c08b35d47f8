// One server at constant speed that finishes what it starts. The commonest station needs no heap.
#pragma once

#include "runtime/kernel/visit.hpp"

namespace headway::kernel::single_server {

inline void start(Station& station, Request* request, Features features) {
  station.current = request;
  track(request, &station, Place::Service, features);
}

inline bool arrive(State& state, Station& station, const Arrival& arrival, Features features) {
  const bool idle = station.present == 0;
  if (!admit(state, station, arrival, features)) return false;
  if (idle) {
    start(station, arrival.request, features);
    schedule(state, station.timer, EventClass::Completion, arrival.now, arrival.demand, features);
  } else {
    join_line(state, station, arrival.request, arrival.now, features);
  }
  return true;
}

/// The request in service is about to leave.
inline void serve_next(State& state, Station& station, double now, Features features) {
  Key next = never;
  if (station.present > 1) {
    start(station, leave_line(station, now, features), features);
    end_patience(state, station.current, features);
    next = event_after(state, station.timer, EventClass::Completion, now, station.current->demand, features);
  }
  set_timer(state, station.timer, next);
}

ROUTINE Request* single_complete(State& state, Station& station, double now, Features features) {
  Request* const done = station.current;
  serve_next(state, station, now, features);
  depart(state, station, done, now, features);
  return done;
}

}  // namespace headway::kernel::single_server
