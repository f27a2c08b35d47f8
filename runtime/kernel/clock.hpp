// The times of events. In doubles 0.1 + 0.2 is not 0.3, so two events that a model puts at one instant would be ordered
// by rounding. A model in which that can happen therefore counts time in whole ticks of a decimal length, whose sums
// are exact. Every time that is given to a timer or a seat must come from the functions here.
//
// A double has room for only so many ticks, so they become ten times as long whenever the clock gains a digit. A time
// is then rounded down, which gives the same result whether a request crosses that point in one step or in several.
#pragma once

#include <cmath>

#include "runtime/kernel/host.hpp"

namespace headway::kernel {

#ifdef HEADWAY_BITCODE
/// The JIT sets it to 0 for a model that needs no ticks.
extern "C" const uint64_t headway_may_tick;
#else
constexpr uint64_t headway_may_tick = 1;
#endif

inline bool counts_ticks(const State& state, Features features) {
  return headway_may_tick != 0 && !has(features, Continuous) && state.ticks.per_second > 0;
}

/// Few enough that a dozen roundings of a double stay below half a tick.
constexpr double most_ticks = 2.5e14;

/// For a magnitude below 2^51. Unlike std::round it is no call on any processor.
inline double nearest_whole(double value) { return (value + 0x1.8p52) - 0x1.8p52; }

/// What a few roundings can do to a time of this size.
inline double rounding_error(double time) { return 0x1p-51 * time; }

/// The whole number of ticks that the time is within `error` of, if there is one; otherwise the time itself.
inline double without_error(double per_second, double time, double error) {
  const double nearest = nearest_whole(time * per_second) / per_second;
  return std::abs(nearest - time) <= error ? nearest : time;
}

inline double tick_at_or_before(const Ticks& ticks, double time) {
  return nearest_whole(((time + (4 * rounding_error(time))) * ticks.per_second) - 0.5) / ticks.per_second;
}

inline double ticks_after(State& state, double now, double delay) {
  const Ticks& ticks = state.ticks;
  if (now + delay < ticks.end && delay >= ticks.shortest) [[likely]]
    return (nearest_whole(now * ticks.per_second) + nearest_whole(delay * ticks.per_second)) / ticks.per_second;
  return delay == 0 ? now : headway_time_after(state, now, delay);
}

/// A model can have hundreds of pauses and deadlines, and a copy for each would take long to compile.
extern "C" [[gnu::noinline]] inline double shared_ticks_after(State& state, double now, double delay) {
  return ticks_after(state, now, delay);
}

/// The end of a delay that the model has given.
inline double time_after(State& state, double now, double delay, Features features = 0) {
  if (!counts_ticks(state, features)) return now + delay;
  return has(features, Unmeasured) ? shared_ticks_after(state, now, delay) : ticks_after(state, now, delay);
}

/// The tick from which time_after() counts. The clock can be between two, after a continuous time.
inline double present_tick(State& state, double now) {
  if (now >= state.ticks.end) [[unlikely]]
    return headway_time_after(state, now, 0);
  return nearest_whole(now * state.ticks.per_second) / state.ticks.per_second;
}

/// The end of a time that is left of a longer one, and so may include part of a tick. The caller keeps that part.
inline double time_by(State& state, double now, double left) {
  if (now + left < state.ticks.end && left >= state.ticks.shortest) [[likely]]
    return tick_at_or_before(state.ticks, now + left);
  return headway_time_by(state, now, left);
}

/// How late, as a share of its period, something that comes round can seem through rounding alone.
inline double grace_for(double period, double now) { return 1e-6 + std::fmin(20 * now / most_ticks / period, 1e-3); }

}  // namespace headway::kernel
