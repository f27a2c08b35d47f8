// Blocking and outages. A request that has been served keeps its server until it is known to have somewhere to go.
#pragma once

#include "runtime/kernel/mechanism.hpp"
#include "runtime/kernel/servers.hpp"
#include "runtime/kernel/traits.hpp"

namespace headway::kernel::blocking {

// These two are for a station whose features are known only at run time.
[[gnu::noinline]] inline void carry_on(State& state, Station& station) {
  servers::carry_on(state, station, state.now, features_of(station));
}
[[gnu::noinline]] inline void arrive(State& state, Station& station, const Arrival& arrival) {
  servers::arrive(state, station, arrival, features_of(station));
}

/// Gives the station that has gained a place, if any has.
[[gnu::noinline]] inline Station* end_kept_visit(State& state, Request* request) {
  const KeptVisit visit = std::exchange(links_of(request).kept, {});
  if (visit.station == nullptr) return nullptr;
  record_visit(state, *visit.account, state.now - visit.entered, visit.waited);
  --visit.station->present;
  --visit.station->kept;
  if (visit.station->mechanism != nullptr) {
    visit.station->mechanism->carry_on(state);
  } else {
    carry_on(state, *visit.station);
  }
  return visit.station;
}

/// The place goes to the request that has waited longest for it, whose own place may then go to another, and so on.
[[gnu::noinline]] inline void pass_place_on(State& state, Station* station) {
  while (station != nullptr && !is_empty(station->blocked) && station->present < station->capacity) {
    Request* const request = pop(station->blocked, Tracked);
    Station* const left = end_kept_visit(state, request);
    arrive(state, *station,
           {request, request->account, request->resume, state.now, request->demand, request->rank.time()});
    station = left;
  }
}

/// Frees the server that the request has kept.
inline void move_on(State& state, Request* request) {
  if (model_has(Blocks) && links_of(request).kept.station != nullptr)
    pass_place_on(state, end_kept_visit(state, request));
}

inline void arrive_or_wait(State& state, Station& station, const Arrival& arrival) {
  Request* const request = arrival.request;
  // A request that comes straight back to the station has a place there already.
  if (station.present < station.capacity || links_of(request).kept.station == &station) {
    Station* const left = end_kept_visit(state, request);
    arrive(state, station, arrival);
    pass_place_on(state, left);
    return;
  }
  request->account = arrival.account;
  request->resume = arrival.resume;
  request->entered = state.now;
  request->demand = arrival.demand;
  request->rank = key_at(arrival.rank, 0);
  track(request, &station, Place::Blocked, Tracked);
  push(station.blocked, request, Tracked);
}

/// Gives the time until the next switch. The timer first fires at time 0, as if an outage had just ended.
ROUTINE double switch_outage(State& state, Station& timer, double uptime, double downtime) {
  Station& station = *timer.partner;
  timer.down = !timer.down;
  station.down = timer.down;
  carry_on(state, station);
  return station.down ? downtime : uptime;
}

}  // namespace headway::kernel::blocking
