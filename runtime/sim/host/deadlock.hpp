#pragma once

#include <stdexcept>

#include "runtime/sim/host/memory.hpp"

namespace headway::sim {

/// Some requests wait for each other for ever. The message names the cycle.
struct Deadlock : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Throws Deadlock, even while other requests still move. It takes time in proportion to the requests in flight.
void require_no_deadlock(const Simulator& simulator, const Memory& memory);

}  // namespace headway::sim
