// What a request needs in a model with branches, pools, probes or blocking. Other models leave it out.
#pragma once

#include "runtime/kernel/state.hpp"

namespace headway::kernel {

enum class Place : uint8_t {
  /// On its way, or at a station that does not track it.
  Untracked,
  Line,
  Service,
  /// It waits for a place at its station.
  Blocked,
  Ready,
  /// It was cancelled while ready, and is freed when its turn comes.
  Discarded,
};

/// A visit whose service is over, but which still takes up its server.
struct KeptVisit {
  Station* station;
  Account* account;
  double entered;
  double waited;
};

/// How a request goes on when its branches end.
struct Join {
  /// Successes still needed, and failures that can still be borne.
  uint32_t needed;
  uint32_t bearable;
  bool cancels;
  /// The branches are attempts at one path, so a kept server goes with the first and comes back with the winner.
  bool relays;
  const Record* on_success;
  const Record* on_failure;
};

/// Where a request is, and what hangs on it. A spare request has none.
struct Links {
  Place place;
  /// It counts in its source's background.
  bool in_background;
  Station* station;
  /// In a line, the pointer to it; in a heap, its index; in service, its seat.
  Request** link;
  uint64_t position;

  /// Null unless it is a branch.
  Source* source;
  /// The request that waits for it.
  Request* parent;
  /// The pointer to it in a list of branches, and the next in that list. Only a listed branch can be cancelled.
  Request** listed;
  Request* sibling;
  Request* awaited;
  /// Branches that it no longer waits for, but that would be cancelled with it.
  Request* abandoned;
  Join join;

  /// One record for each `hold` that it is in, from the innermost out.
  Request* holdings;
  KeptVisit kept;
  /// While it waits with limited patience, a spare request that sits out the deadline, and whose parent it is.
  Request* watch;
};

inline Links& links_of(Request* request) { return *(reinterpret_cast<Links*>(request) - 1); }

inline void track(Request* request, Station* station, Place place, Features features) {
  if (!has(features, Tracked)) return;
  links_of(request).station = station;
  links_of(request).place = place;
}

}  // namespace headway::kernel
