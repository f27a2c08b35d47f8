// The pending events. Each station and source owns one timer, set to its next event, so the set never changes size
// and nothing stale is ever left in it.
//
// At equal times completions come before timeouts, and timeouts before arrivals; otherwise the first scheduled is
// first.
#pragma once

#include <cstddef>
#include <limits>

#include "runtime/kernel/state.hpp"

namespace headway::kernel {

enum class EventClass : uint8_t { Completion, Timeout, Arrival };

constexpr unsigned timer_bits = 19;
constexpr uint64_t no_event = ~uint64_t{0};
constexpr Key never{0, std::bit_cast<uint64_t>(std::numeric_limits<double>::infinity())};

/// The minor word of an event's key: its class, then 43 bits of sequence, then its timer.
inline uint64_t next_ticket(State& state, EventClass kind, uint64_t timer) {
  return (static_cast<uint64_t>(kind) << 62U) | (state.sequence++ << timer_bits) | timer;
}

inline void set_timer(State& state, uint64_t timer, Key key) {
  // Nodes are named by their offset in bytes, which spares a shift at every access.
  auto* const tournament = reinterpret_cast<std::byte*>(state.tournament);
  const auto at = [tournament](uint64_t offset) -> Key& { return *reinterpret_cast<Key*>(tournament + offset); };
  uint64_t node = (state.leaves + timer) * sizeof(Key);
  do {
    at(node) = key;
    const Key rival = at(node ^ sizeof(Key));
    const bool rival_wins = rival < key;
    key.minor = HEADWAY_UNPREDICTABLE(rival_wins) ? rival.minor : key.minor;
    key.major = HEADWAY_UNPREDICTABLE(rival_wins) ? rival.major : key.major;
    node = (node / 2) & ~(sizeof(Key) - 1);
  } while (node > sizeof(Key));
  at(sizeof(Key)) = key;
}

inline void schedule(State& state, uint64_t timer, EventClass kind, double time) {
  set_timer(state, timer, key_at(time, next_ticket(state, kind, timer)));
}

/// Moves the clock to the next event and gives its timer, which the handler must set again.
inline uint64_t take_event(State& state) {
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
