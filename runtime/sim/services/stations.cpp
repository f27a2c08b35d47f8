#include "runtime/sim/services/stations.hpp"

#include "runtime/kernel/servers.hpp"
#include "runtime/kernel/single_server.hpp"
#include "runtime/sim/devices/disk.hpp"
#include "runtime/sim/devices/drum.hpp"
#include "runtime/sim/services/pools.hpp"

namespace headway::sim {
namespace {

using namespace kernel;

void carry_on(State& state, Station& station) {
  if (station.mechanism == Mechanism::Disk) {
    static_cast<Disk*>(station.owner)->carry_on(state);
  } else {
    servers::carry_on(state, station, state.now, station.features);
  }
}

/// Gives the station that has gained a place, if any has.
Station* end_kept_visit(State& state, Request* request) {
  const KeptVisit visit = std::exchange(strand_of(request).kept, {});
  if (visit.station == nullptr) return nullptr;
  record_visit(state, *visit.account, state.now - visit.entered, visit.waited);
  --visit.station->present;
  --visit.station->kept;
  carry_on(state, *visit.station);
  return visit.station;
}

/// The place goes to the request that has waited longest for it, whose own place may then go to another, and so on.
void pass_place_on(State& state, Station* station) {
  while (station != nullptr && !is_empty(station->blocked) && station->present < station->capacity) {
    Request* const request = pop(station->blocked, Tracked);
    Station* const left = end_kept_visit(state, request);
    servers::arrive(state, *station,
                    {request, request->account, request->resume, state.now, request->demand, request->rank.time()},
                    station->features);
    station = left;
  }
}

/// Leaves in the request how long it has waited, and the service that it has not had.
void take_out(State& state, Station& station, Request* request) {
  const Strand& strand = strand_of(request);
  const Features features = station.features;
  if (strand.place == Place::Line) {
    request->waited += state.now;
    if (has(features, Ranked)) {
      remove(station.ranked_line, strand.position, features);
    } else {
      remove(station.line, strand.link, features);
    }
  } else if (station.mechanism == Mechanism::SingleServer) {
    single_server::serve_next(state, station, state.now, features);
  } else if (station.mechanism != Mechanism::Disk) {
    const double clock = servers::advance_clock(state, station, state.now, features);
    request->demand = servers::stop(station, strand.position, features).key.time() - clock;
  }
  --station.present;
  if (station.mechanism == Mechanism::Drum) static_cast<Drum*>(station.owner)->cancel(state, request);
  if (station.mechanism == Mechanism::Servers ||
      (station.mechanism == Mechanism::Disk && strand.place == Place::Service))
    carry_on(state, station);
}

}  // namespace

void withdraw(State& state, Request* request) {
  Strand& strand = strand_of(request);
  Station& station = *strand.station;
  if (strand.place == Place::Blocked) {
    remove(station.blocked, strand.link, Tracked);
  } else if (station.mechanism == Mechanism::Pool) {
    stop_waiting_for_tokens(state, request);
  } else {
    take_out(state, station, request);
    if (!has(station.features, Unmeasured)) {
      Account& account = *request->account;
      ++account.cancelled;
      account.cancelled_presence += state.now - request->entered;
      // A drum knows a request's whole wait in advance.
      account.cancelled_service += std::max(0.0, state.now - request->entered - request->waited);
      if (has(station.features, Speedup)) account.work -= request->demand;
    }
    pass_place_on(state, &station);
  }
  track(request, nullptr, Place::Untracked, Tracked);
}

}  // namespace headway::sim

namespace headway::kernel {

void headway_move_on(State& state, Request* request) noexcept {
  sim::pass_place_on(state, sim::end_kept_visit(state, request));
}

void headway_arrive_or_block(State& state, Station& station, const Arrival& arrival) noexcept {
  Request* const request = arrival.request;
  // A request that comes straight back to the station has a place there already.
  if (station.present < station.capacity || strand_of(request).kept.station == &station) {
    Station* const left = sim::end_kept_visit(state, request);
    servers::arrive(state, station, arrival, station.features);
    sim::pass_place_on(state, left);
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

// The timer first fires at time 0, as if an outage had just ended.
void headway_switch(State& state, Station& timer, double uptime, double downtime) noexcept {
  Station& station = *timer.switched;
  timer.down = !timer.down;
  station.down = timer.down;
  servers::carry_on(state, station, state.now, station.features);
  schedule(state, timer.timer, EventClass::Timeout, state.now, station.down ? downtime : uptime);
}

}  // namespace headway::kernel
