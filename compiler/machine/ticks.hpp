// Which times the simulator must count in ticks (runtime/kernel/clock.hpp). Two events can meet only through times that
// have exact values, so continuous ones need not pay for it.
#pragma once

#include <set>

#include "runtime/graph/graph.hpp"
#include "runtime/graph/spread.hpp"

namespace headway::machine {

struct TickPlan {
  /// For the Image.
  uint32_t divisor = 0;
  /// The queues and delays at which every service time is continuous.
  std::set<graph::DeviceId> continuous{};
};

TickPlan plan_ticks(const graph::Graph& graph, const graph::Spreads& spreads);

}  // namespace headway::machine
