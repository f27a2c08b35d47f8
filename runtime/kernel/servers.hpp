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
  if (has(features, Impatient) && has(features, Outages) && station.down) return false;
  if (has(features, NoLine)) return !has(features, Varies) || station.servers > 0;
  if (has(features, Outages) && !has(features, Preemptive) && station.down) return false;
  return station.serving.size + kept(station, features) < station.servers;
}

/// The time in which the station keeps its finishing times.
inline double advance_clock(State& state, Station& station, double now, Features features) {
  if (!in_virtual_time(features)) return now;
  if (counts_ticks(state, features)) now = present_tick(state, now);
  double elapsed = now - station.updated;
  if (counts_ticks(state, features))
    elapsed = without_error(state.ticks.per_second, elapsed, rounding_error(now)) - std::exchange(station.ahead, 0);
  station.updated = now;
  station.stall += elapsed * station.stall_rate;
  return station.virtual_time += elapsed * station.speed;
}

/// In the station's own time.
inline double finish_of(State& state, const Station& station, double clock, double demand, Features features) {
  if (!in_virtual_time(features)) return time_after(state, clock, demand, features);
  if (!counts_ticks(state, features)) return clock + demand;
  // A service that reaches into longer ticks is rounded down like any other delay.
  if (station.updated + demand >= state.ticks.end) [[unlikely]]
    demand = headway_time_after(state, station.updated, demand) - station.updated;
  return without_error(state.ticks.per_second, clock + demand, rounding_error(clock + demand));
}

inline void start(State& state, Station& station, Request* request, double clock, Features features) {
  end_patience(state, request, features);
  if (stalls(features)) request->waited -= station.stall;
  const double finish = finish_of(state, station, clock, request->demand, features);
  if (has(features, Crowded)) {
    headway_join_crowd(state, station, request, finish);
    return;
  }
  track(request, &station, Place::Service, features);
  take_seat(state, station.serving, request, seat_key(state, finish), features);
}

inline HeapEntry stop(Station& station, uint64_t position, Features features) {
  const HeapEntry entry = leave_seat(station.serving, position, features);
  if (stalls(features)) entry.request->waited += station.stall;
  return entry;
}

/// Those that can be shared. When none is on duty, the last stays until its work is done.
inline uint64_t working_servers(const Station& station, Features features) {
  const uint64_t taken = kept(station, features);
  if (!has(features, Varies)) return (has(features, OneServer) ? 1 : station.servers) - taken;
  if (!has(features, Sharing)) return station.serving.size;
  return std::max({station.servers, uint64_t{1}, taken}) - taken;
}

/// Sets the speed for those now present, and the timer for the first of them to finish.
inline void reschedule(State& state, Station& station, double now, Features features) {
  Key next = first_finish(station, features);
  const uint64_t working = working_servers(station, features);
  if (has(features, Varies))
    station.duty.set(now, std::max(station.servers, std::min(station.serving.size, working) + kept(station, features)));
  if (in_virtual_time(features) && station.serving.size == 0) {
    // Starting each busy period from zero keeps the virtual times precise.
    station.virtual_time = station.ahead = station.stall = station.speed = station.stall_rate = 0;
  } else if ((has(features, Outages) && station.down) ||
             (has(features, Keeps) && has(features, Sharing) && working == 0)) {
    station.speed = 0;
    station.stall_rate = 1;
    next = never;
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
    const double left = (next.time() - station.virtual_time) * (serving / total);
    const double due =
        counts_ticks(state, features) ? time_by(state, station.updated, left + station.ahead) : now + left;
    next = key_at(std::max(now, due), next.minor);
  }
  set_timer(state, station.timer, next);
}

/// Sends the least urgent request in service back to the line, unless it is as urgent as the newcomer. Among equals
/// that is the last to have arrived, and it keeps its rank, so it resumes before others of its priority.
inline bool preempt(State& state, Station& station, const Request& newcomer, double now, double clock,
                    Features features) {
  if ((has(features, Keeps) || has(features, Varies)) && station.serving.size == 0) return false;
  // A server that is only finishing takes no new work.
  if (has(features, Varies) && station.serving.size + kept(station, features) > station.servers) return false;
  if (has(features, Impatient) && has(features, Outages) && station.down) return false;
  const uint64_t victim = station.serving.least_urgent();
  if (!(newcomer.rank < station.serving.requests[victim]->rank)) return false;
  // One that has just had all its service is about to leave, and frees the server by itself.
  if (station.serving.tournament[1].time() <= clock + (in_virtual_time(features) ? 4 * rounding_error(now) : 0))
    return false;
  const HeapEntry entry = stop(station, victim, features);
  const bool on_ticks = !in_virtual_time(features) && counts_ticks(state, features);
  entry.request->demand = std::max(0.0, entry.key.time() - (on_ticks ? present_tick(state, now) : clock));
  join_line(state, station, entry.request, now, features);
  return true;
}

inline bool arrive(State& state, Station& station, const Arrival& arrival, Features features) {
  if (!admit(state, station, arrival, features)) return false;
  const double clock = advance_clock(state, station, arrival.now, features);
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

/// Gives the free servers to those in line, and others to the urgent who could not preempt when they came.
inline void serve_line(State& state, Station& station, double now, double clock, Features features) {
  const bool preempts_late = has(features, Preemptive) && (has(features, Varies) || has(features, Impatient));
  while (station.present > station.serving.size + kept(station, features) &&
         (has_free_server(station, features) ||
          (preempts_late && preempt(state, station, *station.ranked_line.entries->request, now, clock, features))))
    start(state, station, leave_line(station, now, features), clock, features);
}

inline void carry_on(State& state, Station& station, double now, Features features) {
  serve_line(state, station, now, advance_clock(state, station, now, features), features);
  reschedule(state, station, now, features);
}

ROUTINE Request* servers_complete(State& state, Station& station, double now, Features features) {
  advance_clock(state, station, now, features);
  const HeapEntry done = stop(station, station.serving.first(), features);
  // Rounding must not leave the clock short of, or past, the finish that it was set for.
  const double clock = done.key.time();
  if (in_virtual_time(features) && counts_ticks(state, features)) {
    const double ahead = (clock - station.virtual_time) / station.speed;
    station.ahead = ahead > rounding_error(now) ? ahead : 0;
  }
  if (in_virtual_time(features)) station.virtual_time = clock;
  depart(state, station, done.request, now, features);
  if (has(features, Crowded)) headway_fill_seats(state, station);
  const bool frees_a_server = !has(features, NoLine) && !has(features, Keeps) &&
                              (!has(features, Outages) || has_free_server(station, features));
  if (has(features, Varies)) {
    serve_line(state, station, now, clock, features);
  } else if (frees_a_server && station.present > station.serving.size) {
    start(state, station, leave_line(station, now, features), clock, features);
  }
  reschedule(state, station, now, features);
  return done.request;
}

}  // namespace headway::kernel::servers
