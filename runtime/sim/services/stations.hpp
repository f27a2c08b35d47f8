// What cancelling and blocking do to a station of any kind.
#pragma once

#include "runtime/kernel/services.hpp"

namespace headway::sim {

/// Takes the request out of the station that its Strand names, and accounts for the visit as cancelled.
void withdraw(kernel::State& state, kernel::Request* request);

inline void move_on(kernel::State& state, kernel::Request* request) {
  if (strand_of(request).kept.station != nullptr) headway_move_on(state, request);
}

}  // namespace headway::sim
