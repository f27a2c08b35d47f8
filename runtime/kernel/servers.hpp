// The general station: several servers, delays, processor sharing, preemption, speed that depends on the load, and
// outages.
#pragma once

#include <algorithm>

#include "runtime/kernel/visit.hpp"

namespace headway::kernel::servers {

/// Requests in service can lose time, which counts as waiting.
constexpr bool stalls(Features features) { return has(features, Sharing) || has(features, Outages); }
constexpr bool in_virtual_time(Features features) { return stalls(features) || has(features, Speedup); }

inline uint64_t kept(const Station& station, Features features) { return has(features, Keeps) ? station.kept : 0; }

/// Nobody leaves the line during an outage, so that the discipline chooses among all who came meanwhile.
inline bool has_free_server(const Station& station, Features features) {
  if (has(features, NoLine)) return true;
  if (has(features, Outages) && !has(features, Preemptive) && station.down) return false;
  return station.serving.size + kept(station, features) < station.servers;
}

/// The time in which the station keeps its finishing times.
inline double advance_clock(Station& station, double now, Features features) {
  if (!in_virtual_time(features)) return now;
  const double elapsed = now - station.updated;
  station.updated = now;
  station.stall += elapsed * station.stall_rate;
  return station.virtual_time += elapsed * station.speed;
}

inline void start(State& state, Station& station, Request* request, double clock, Features features) {
  if (stalls(features)) request->waited -= station.stall;
  track(request, &station, Place::Service, features);
  take_seat(state, station.serving, request, clock + request->demand, features);
}

/// Of the first request to finish. It was scheduled when it began its service.
inline Key first_finish(const Station& station, Features features) {
  const EventClass kind = has(features, Issues)
                              ? EventClass::Arrival
                              : (has(features, Expires) ? EventClass::Timeout : EventClass::Completion);
  const Key first = station.serving.tournament[1];
  return {ticket(kind, first.minor >> Seats::bits, station.timer), first.major};
}

inline HeapEntry stop(Station& station, uint64_t position, Features features) {
  const HeapEntry entry = leave_seat(station.serving, position);
  if (stalls(features)) entry.request->waited += station.stall;
  return entry;
}

/// Nobody is served, unless an outage begins just as a service ends, to within rounding.
inline Key stand_still(Station& station, Key first, double now) {
  station.speed = 0;
  station.stall_rate = 1;
  const double rounding = 1e-13 * now;
  const bool is_done = first.time() - station.virtual_time <= rounding &&
                       station.serving.requests[station.serving.first()]->demand > rounding;
  return station.down && is_done && station.kept < station.servers ? key_at(now, first.minor) : never;
}

/// Sets the speed for those now present, and the timer for the first of them to finish.
inline void reschedule(State& state, Station& station, double now, Features features) {
  Key next = never;
  if (station.serving.size > 0) next = first_finish(station, features);
  const uint64_t working = (has(features, OneServer) ? 1 : station.servers) - kept(station, features);
  if (in_virtual_time(features) && station.serving.size == 0) {
    // Starting each busy period from zero keeps the virtual times precise.
    station.virtual_time = station.stall = station.speed = station.stall_rate = 0;
  } else if ((has(features, Outages) && station.down) ||
             (has(features, Keeps) && has(features, Sharing) && working == 0)) {
    next = stand_still(station, next, now);
  } else if (in_virtual_time(features)) {
    const auto serving = static_cast<double>(static_cast<int64_t>(station.serving.size));
    const auto busy = static_cast<double>(
        static_cast<int64_t>(has(features, OneServer) ? 1 : std::min(station.serving.size, working)));
    const double total =
        has(features, Speedup)
            ? station.speedup[std::min(station.present - kept(station, features), station.speedup_size) - 1]
            : busy;
    station.speed = total / serving;
    station.stall_rate = 1 - (busy / serving);
    next = key_at(now + (std::max(0.0, next.time() - station.virtual_time) * (serving / total)), next.minor);
  }
  set_timer(state, station.timer, next);
}

/// Sends the least urgent request in service back to the line, unless it is as urgent as the newcomer. Among equals
/// that is the last to have arrived, and it keeps its rank, so it resumes before others of its priority.
inline bool preempt(State& state, Station& station, const Request& newcomer, double now, double clock,
                    Features features) {
  if (has(features, Keeps) && station.serving.size == 0) return false;
  uint64_t victim = station.serving.first();
  for_each_seated(station.serving, [&](uint64_t seat, const HeapEntry& entry) {
    if (station.serving.requests[victim]->rank < entry.request->rank) victim = seat;
  });
  if (!(newcomer.rank < station.serving.requests[victim]->rank)) return false;
  // One that has just had all its service is about to leave, and frees the server by itself.
  if (station.serving.tournament[1].time() <= clock) return false;
  const HeapEntry entry = stop(station, victim, features);
  entry.request->demand = entry.key.time() - clock;
  join_line(state, station, entry.request, now, features);
  return true;
}

inline bool arrive(State& state, Station& station, const Arrival& arrival, Features features) {
  if (!admit(state, station, arrival, features)) return false;
  const double clock = advance_clock(station, arrival.now, features);
  const bool served =
      has_free_server(station, features) ||
      (has(features, Preemptive) && preempt(state, station, *arrival.request, arrival.now, clock, features));
  if (served) {
    start(state, station, arrival.request, clock, features);
  } else {
    join_line(state, station, arrival.request, arrival.now, features);
  }
  if (served || in_virtual_time(features)) reschedule(state, station, arrival.now, features);
  return true;
}

/// Gives the free servers to those in line.
inline void carry_on(State& state, Station& station, double now, Features features) {
  const double clock = advance_clock(station, now, features);
  while (station.present > station.serving.size + kept(station, features) && has_free_server(station, features))
    start(state, station, leave_line(station, now, features), clock, features);
  reschedule(state, station, now, features);
}

inline Request* complete(State& state, Station& station, double now, Features features) {
  advance_clock(station, now, features);
  const HeapEntry done = stop(station, station.serving.first(), features);
  // Rounding must not leave the clock short of, or past, the finish that it was set for.
  const double clock = done.key.time();
  if (in_virtual_time(features)) station.virtual_time = clock;
  depart(state, station, done.request, now, features);
  const bool frees_a_server = !has(features, NoLine) && !has(features, Keeps) &&
                              (!has(features, Outages) || has_free_server(station, features));
  if (frees_a_server && station.present > station.serving.size)
    start(state, station, leave_line(station, now, features), clock, features);
  reschedule(state, station, now, features);
  return done.request;
}

}  // namespace headway::kernel::servers
