// What generated code needs of the storage devices. Their mechanisms, in runtime/sim/devices, keep state that grows, so
// they are called and not inlined.
#pragma once

#include "runtime/kernel/visit.hpp"

namespace headway::kernel {

/// In a model with storage devices, the first of a request's slots. A request is in one device at a time.
struct Access {
  /// By graph::Given. An offset is negative if there is none.
  std::array<double, 14> given;
  sim::DeviceState* device;

  // A passage through a device that has stations inside it.
  Account* passage;
  double entered;
  double waited;
  uint32_t stage;

  /// Of a request in an array, its pieces that are under way; of an I/O call, its disk; at a drum, its sector; at a
  /// disk, its cylinder.
  uint32_t index;
  double angle;
  /// Of a request in an array, the writes that wait for its reads; of a piece, its request.
  Request* relative;
  /// When the pieces that are under way set out, and the longest service among those that are back.
  double forked;
  double longest_service;
  /// Where a piece goes.
  Station* station;
  Account* account;
};

inline Access& access_of(Request* request) { return *reinterpret_cast<Access*>(request + 1); }

/// Starts a passage, which is accounted for as one visit whatever happens inside.
inline void enter(Request* request, sim::DeviceState* device, Account* account, double now) {
  Access& access = access_of(request);
  access.device = device;
  access.passage = account;

  access.entered = now;
  access.waited = 0;
  access.stage = 0;
  account->inside.add(now);
}

inline Request* leave(State& state, Request* request, double now) {
  const Access& access = access_of(request);
  Account& account = *access.passage;
  account.inside.remove(now);
  record_visit(state, account, now - access.entered, access.waited);

  return request;
}

extern "C" {
// A drum and a disk are stations.
void headway_station_arrive(State& state, Station& station, Request* request, Account* account, const Record* resume,
                            double overhead) noexcept;
Request* headway_station_complete(State& state, Station& station) noexcept;
/// Starts a passage through a tandem, an array or an I/O path. Requests come back from its stations at `inside`.
void headway_device_enter(State& state, Request* request, const Record* inside, double service) noexcept;
/// Takes a request or a piece on from one of those stations. Gives the request if its passage is over.
Request* headway_device_advance(State& state, Request* request) noexcept;
/// Handles a timer of the device's own.
void headway_device_tick(State& state, Station& station) noexcept;
/// Whether it is a hit.
bool headway_cache_lookup(sim::DeviceState* cache, Request* request, Account* account) noexcept;
}

}  // namespace headway::kernel
