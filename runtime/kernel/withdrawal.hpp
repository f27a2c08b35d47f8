// Taking a request out of a station of any kind, when it is cancelled.
#pragma once

#include "runtime/kernel/single_server.hpp"
#include "runtime/kernel/tokens.hpp"

namespace headway::kernel {

/// Leaves in the request how long it has waited, and the service that it has not had.
inline void take_out(State& state, Station& station, Request* request) {
  const Links& links = links_of(request);
  const Features features = station.features;
  if (links.place == Place::Line) {
    request->waited += state.now;
    if (has(features, Ranked)) {
      remove(station.ranked_line, links.position, features);
    } else {
      remove(station.line, links.link, features);
    }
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

/// From the station that its links name. The visit is accounted for as cancelled.
inline void withdraw(State& state, Request* request) {
  Links& links = links_of(request);
  Station& station = *links.station;
  if (model_has(Blocks) && links.place == Place::Blocked) {
    remove(station.blocked, links.link, Tracked);
  } else if (model_has(Holds) && station.kind == StationKind::Pool) {
    remove(station.line, links.link, Tracked);
    tokens::leave(state, station, *request, tokens::Ending::Cancelled, 0);
  } else {
    take_out(state, station, request);
    if (!has(station.features, Unmeasured)) {
      Account& account = *request->account;
      ++account.cancelled;
      account.cancelled_presence += state.now - request->entered;
      // Some stations know a request's whole wait in advance.
      account.cancelled_service += std::max(0.0, state.now - request->entered - request->waited);
      if (has(station.features, Speedup)) account.work -= request->demand;
    }
    if (model_has(Blocks)) blocking::pass_place_on(state, &station);
  }
  track(request, nullptr, Place::Untracked, Tracked);
}

}  // namespace headway::kernel
