// Guards for what only shows at run time. After a failure the event runs to its end on a harmless value, and then the
// host reports the fault.
#pragma once

#include <cmath>

#include "runtime/base/limits.hpp"
#include "runtime/kernel/event_set.hpp"

namespace headway::kernel::checks {

inline double checked(State& state, const Check& check, double value, bool good) {
  if (good) [[likely]]
    return value;
  if (state.failed_check == nullptr) {
    state.failed_check = &check;
    state.failed_value = value;
  }
  return_to_host(state);
  return 0;
}

ROUTINE double check_within(State& state, const Check& check, double value) {
  return checked(state, check, value, value >= check.low && value <= check.high);
}

ROUTINE double check_whole(State& state, const Check& check, double value) {
  return checked(state, check, value, value >= check.low && value <= check.high && value == std::floor(value));
}

/// False once a request has gone round loops for too long within one event.
ROUTINE bool check_loop(State& state, const Check& check) {
  if (state.steps_event != state.events_left) {
    state.steps_event = state.events_left;
    state.steps = 0;
  }
  return checked(state, check, 1, ++state.steps < limits::steps_per_event) != 0;
}

}  // namespace headway::kernel::checks
