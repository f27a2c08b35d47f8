// What every kind of station does: admit a request, keep it in line, and account for it when it leaves.
#pragma once

#include "runtime/kernel/containers.hpp"
#include "runtime/kernel/event_set.hpp"
#include "runtime/kernel/tally.hpp"

namespace headway::kernel {

constexpr bool has(Features features, Feature feature) { return (features & feature) != 0; }

struct Arrival {
  Request* request;
  Account* account;
  const Record* resume;
  double now;
  double demand;
  double rank;
};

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
  if (has(features, Ranked)) {
    push(state, station.ranked_line, {request->rank, request});
  } else {
    push(station.line, request);
  }
}

inline Request* leave_line(Station& station, double now, Features features) {
  Request* const request = has(features, Ranked) ? remove(station.ranked_line, 0).request : pop(station.line);
  request->waited += now;
  return request;
}

inline void depart(State& state, Station& station, const Request& request, double now, Features features) {
  --station.present;
  if (has(features, Unmeasured)) return;
  Account& account = *request.account;
  ++account.completed;
  record(state, account.response, now - request.entered);
  record(state, account.wait, request.waited);
}

}  // namespace headway::kernel
