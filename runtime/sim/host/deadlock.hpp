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

/// For a run that has come to a standstill. Throws Deadlock if requests wait where the number of servers or tokens
/// changes. `prospect` says why no more are expected.
void require_servers(const Simulator& simulator, const Memory& memory, std::string_view prospect);

}  // namespace headway::sim
