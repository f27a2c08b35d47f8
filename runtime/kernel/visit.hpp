// What every kind of station does: admit a request, keep it in line, and account for it when it leaves.
#pragma once

#include "runtime/kernel/containers.hpp"
#include "runtime/kernel/sources.hpp"

namespace headway::kernel {

struct Arrival {
  Request* request;
  Account* account;
  const Record* resume;
  double now;
  double demand;
  double rank;
};

/// For code that acts on stations of any kind. What no station of the model has still folds away.
inline Features features_of(const Station& station) {
  if (model_has(Reacts)) return station.features;
  return station.features & ~Features{Impatient | Varies | Warms};
}

/// Of the first request to finish. It was scheduled when it began its service.
inline Key first_finish(const Station& station, Features features) {
  if (station.serving.size == 0) return never;
  const EventClass kind = has(features, Issues)
                              ? EventClass::Arrival
                              : (has(features, Expires) ? EventClass::Timeout : EventClass::Completion);
  const Key first = station.serving.tournament[1];
  return {ticket(kind, first.minor >> Seats::bits, station.timer), first.major};
}

/// Of the station at which requests wait for a deadline.
constexpr Features deadlines = NoLine | Unmeasured | Expires | Tracked;

/// Takes the request out of that station, so that no deadline is left to fire in vain.
inline void drop_deadline(State& state, Station& timers, Request* request) {
  leave_seat(timers.serving, links_of(request).position, deadlines);
  --timers.present;
  set_timer(state, timers.timer, first_finish(timers, deadlines));
}

[[gnu::noinline]] inline void drop_watch(State& state, Request* request) {
  Request* const watch = std::exchange(links_of(request).watch, nullptr);
  if (Station* const timers = links_of(watch).station) drop_deadline(state, *timers, watch);
  track(watch, nullptr, Place::Untracked, Tracked);
  links_of(watch).parent = nullptr;
  sources::release(state, watch);
}

/// The request waits no longer.
inline void end_patience(State& state, Request* request, Features features) {
  if (has(features, Impatient) && links_of(request).watch != nullptr) drop_watch(state, request);
}

/// False if the station is full.
inline bool admit(State& state, Station& station, const Arrival& arrival, Features features) {
  if (has(features, Bounded) && station.present >= station.capacity) {
    ++arrival.account->dropped;
    return false;
  }
  Request& request = *arrival.request;
  request.resume = arrival.resume;
  request.account = arrival.account;
  request.entered = arrival.now;
  request.demand = arrival.demand;
  request.waited = 0;
  if (has(features, Speedup)) arrival.account->work += arrival.demand;
  if (has(features, Ranked)) {
    const uint64_t order = state.sequence++;
    request.rank = key_of_rank(arrival.rank, has(features, LastInFirstOut) ? ~order : order);
  }
  ++station.present;
  return true;
}

inline void join_line(State& state, Station& station, Request* request, double now, Features features) {
  request->waited -= now;
  track(request, &station, Place::Line, features);
  if (has(features, Ranked)) {
    push(state, station.ranked_line, {request->rank, request}, features);
  } else {
    push(station.line, request, features);
  }
}

inline Request* leave_line(Station& station, double now, Features features) {
  Request* const request =
      has(features, Ranked) ? remove(station.ranked_line, 0, features).request : pop(station.line, features);
  request->waited += now;
  return request;
}

inline void record_visit(State& state, Account& account, double response, double wait) {
  ++account.completed;
  record(state, account.response, response);
  record(state, account.wait, wait);
}

inline void depart(State& state, Station& station, Request* request, double now, Features features) {
  track(request, nullptr, Place::Untracked, features);
  if (has(features, Keeps)) {
    ++station.kept;
    links_of(request).kept = {&station, request->account, request->entered, request->waited};
    return;
  }
  --station.present;
  if (!has(features, Unmeasured)) record_visit(state, *request->account, now - request->entered, request->waited);
}

}  // namespace headway::kernel
