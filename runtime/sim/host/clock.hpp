// The host's side of runtime/kernel/clock.hpp. Each function leaves times as they are in a model that counts no ticks.
#pragma once

#include "runtime/kernel/state.hpp"

namespace headway::sim {

/// Those at time 0, for an Image's `tick_divisor`.
kernel::Ticks first_ticks(uint32_t divisor);

/// The last time at which an event counts as no later than this one.
double end_of_instant(const kernel::Ticks& ticks, double time);

/// A difference of two readings of the clock has the error of the clock's last digits. This gives the round time that
/// it stands for, if there is one.
double as_round_time(const kernel::Ticks& ticks, double now, double difference);

}  // namespace headway::sim
