// The pending events. Each station and source owns one timer, set to its next event, so the set never changes size
// and nothing stale is ever left in it.
//
// At equal times completions come before timeouts, timeouts before arrivals, and batches form last; otherwise the first
// scheduled is first.
#pragma once

#include <cstddef>
#include <limits>

#include "runtime/kernel/clock.hpp"

namespace headway::kernel {

enum class EventClass : uint8_t { Completion, Timeout, Arrival, Batch };

constexpr unsigned timer_bits = 19;
constexpr uint64_t no_event = ~uint64_t{0};
constexpr uint64_t most_unrolled_leaves = 16;
constexpr Key never{0, std::bit_cast<uint64_t>(std::numeric_limits<double>::infinity())};

/// A full tree has the same depth everywhere, so the processor can foresee the end of each climb.
constexpr uint64_t leaves_for(uint64_t timers) { return std::bit_ceil(timers < 2 ? 2 : timers); }

/// The minor word of an event's key: its class, then 39 bits of sequence, then its timer. The sequence starts again
/// after 5e11 events, which at worst reorders one tie.
inline uint64_t ticket(EventClass kind, uint64_t sequence, uint64_t timer) {
  return (static_cast<uint64_t>(kind) << 61U) | (sequence << Seats::bits >> (Seats::bits - timer_bits)) | timer;
}

inline uint64_t next_ticket(State& state, EventClass kind, uint64_t timer) {
  return ticket(kind, state.sequence++, timer);
}

#ifdef HEADWAY_BITCODE
/// The JIT sets it to the number of leaves of a small tournament, and otherwise to 0.
extern "C" const uint64_t headway_known_leaves;
#else
constexpr uint64_t headway_known_leaves = 0;
#endif

inline void set_timer(State& state, uint64_t timer, Key key) {
  if (headway_known_leaves == 0) {
    climb(state.tournament, state.leaves + timer, key);
    return;
  }
  uint64_t node = (headway_known_leaves + timer) * sizeof(Key);
  if (headway_known_leaves >= 16) play(state.tournament, node, key);
  if (headway_known_leaves >= 8) play(state.tournament, node, key);
  if (headway_known_leaves >= 4) play(state.tournament, node, key);
  play(state.tournament, node, key);
  state.tournament[1] = key;
}

/// The key of an event that is scheduled now.
inline Key event_after(State& state, uint64_t timer, EventClass kind, double now, double delay, Features features = 0) {
  return key_at(time_after(state, now, delay, features), next_ticket(state, kind, timer));
}

inline void schedule(State& state, uint64_t timer, EventClass kind, double now, double delay, Features features = 0) {
  set_timer(state, timer, event_after(state, timer, kind, now, delay, features));
}

/// Moves the clock to the next event and gives its timer, which the handler must set again.
ROUTINE uint64_t take_next_event(State& state) {
  const Key first = state.tournament[1];
  if (static_cast<int64_t>(first.major) > state.until || state.events_left <= 0) [[unlikely]]
    return no_event;
  --state.events_left;
  state.now = first.time();
  return first.minor & ((uint64_t{1} << timer_bits) - 1);
}

/// Takes effect when the present event is over.
inline void return_to_host(State& state) { state.until = -1; }

}  // namespace headway::kernel
