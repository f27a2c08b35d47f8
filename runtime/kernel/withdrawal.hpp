// Taking a request out of a station of any kind, when it is cancelled or gives up waiting.
#pragma once

#include "runtime/kernel/single_server.hpp"
#include "runtime/kernel/tokens.hpp"

namespace headway::kernel {

inline void step_out_of_line(Station& station, Request* request, Features features) {
  if (has(features, Ranked)) {
    remove(station.ranked_line, links_of(request).position, features);
  } else {
    remove(station.line, links_of(request).link, features);
  }
}

/// Leaves in the request how long it has waited, and the service that it has not had.
inline void take_out(State& state, Station& station, Request* request) {
  const Links& links = links_of(request);
  const Features features = features_of(station);
  if (links.place == Place::Line) {
    request->waited += state.now;
    step_out_of_line(station, request, features);
  } else if (station.kind == StationKind::Servers) {
    const double clock = servers::advance_clock(state, station, state.now, features);
    request->demand = servers::stop(station, links.position, features).key.time() - clock;
  } else if (station.mechanism == nullptr) {
    single_server::serve_next(state, station, state.now, features);
  }
  --station.present;
  if (station.mechanism != nullptr) {
    station.mechanism->withdraw(state, request, links.place);
  } else if (station.kind == StationKind::Servers) {
    blocking::carry_on(state, station);
  }
}

/// From the station that its links name.
inline void withdraw(State& state, Request* request, tokens::Ending ending) {
  Links& links = links_of(request);
  Station& station = *links.station;
  end_patience(state, request, features_of(station));
  if (ending == tokens::Ending::Abandoned) ++request->account->abandoned;
  if (model_has(Blocks) && links.place == Place::Blocked) {
    remove(station.blocked, links.link, Tracked);
  } else if (model_has(Holds) && station.kind == StationKind::Pool) {
    step_out_of_line(station, request, tokens::rules_of(station));
    tokens::leave(state, station, *request, ending, 0);
  } else {
    take_out(state, station, request);
    if (!has(station.features, Unmeasured)) {
      Account& account = *request->account;
      if (ending == tokens::Ending::Cancelled) ++account.cancelled;
      account.cancelled_presence += state.now - request->entered;
      // Some stations know a request's whole wait in advance.
      account.cancelled_service += std::max(0.0, state.now - request->entered - request->waited);
      if (has(station.features, Speedup)) account.work -= request->demand;
    }
    if (model_has(Blocks)) blocking::pass_place_on(state, &station);
  }
  track(request, nullptr, Place::Untracked, Tracked);
}

/// After an arrival: whether the request has been neither refused nor served.
ROUTINE bool is_waiting(Request* request) {
  return links_of(request).station != nullptr && links_of(request).place != Place::Service;
}

/// If it is still waiting after this time, its watch goes on at `expiry`.
CALLED void start_patience(State& state, Station& timers, Request* request, const Record* expiry, double patience) {
  if (!is_waiting(request)) return;
  Request* const watch = links_of(request).watch = sources::allocate(state);
  links_of(watch).parent = request;
  servers::arrive(state, timers, {watch, nullptr, expiry, state.now, patience, 0}, deadlines);
}

/// Gives the request whose patience has run out.
CALLED Request* abandon_wait(State& state, Request* watch) {
  Request* const request = links_of(watch).parent;
  withdraw(state, request, tokens::Ending::Abandoned);
  return request;
}

}  // namespace headway::kernel
