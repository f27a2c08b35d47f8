// Numbers of servers, tokens and active members, and rates, that change in the course of a run. Each has a process,
// which starts at time 0 and at each phase of its cycle. A `set` does the same work for the levels that read its state.
//
// The process keeps the phase in its station's `turn`, and a number of active members in its `servers`.
#pragma once

#include "runtime/kernel/tokens.hpp"

namespace headway::kernel::levels {

/// A phase begins before all else at its instant, so that nothing starts on a server whose time is just over.
ROUTINE void begin_phase(State& state, Station& process, const double* durations, double count) {
  process.turn = std::exchange(process.down, false) ? 0 : (process.turn + 1) % as_count(count);
  set_timer(
      state, process.timer,
      key_at(time_after(state, state.now, durations[process.turn]), ticket(EventClass::Completion, 0, process.timer)));
}

ROUTINE void end_process(State& state, const Station& process) { set_timer(state, process.timer, never); }
ROUTINE double phase_of(const Station& process) { return as_number(process.turn); }
ROUTINE double value_in_phase(const Station& process, const double* values) { return values[process.turn]; }
ROUTINE double place_in_run(const Station& process, const Station& first) {
  return as_number(process.timer - first.timer);
}

/// Of so many stations. Those who can now start do so, but none takes a step before the present request has to wait.
CALLED void set_servers(State& state, Station* first, double count, double servers) {
  for (Station* station = first; station != first + as_count(count); ++station) {
    station->servers = as_count(servers);
    if (station->kind != StationKind::Pool) {
      blocking::carry_on(state, *station);
      continue;
    }
    station->duty.set(state.now, std::max(station->servers, station->kept));
    warm_tokens::keep(state, &station->warm, warm_tokens::idle_in(*station));
    tokens::serve_line(state, *station);
  }
}

ROUTINE void set_active(State& state, Station& process, double members) {
  if (std::exchange(process.servers, as_count(members)) == as_count(members)) return;
  state.has_switched = true;
  return_to_host(state);
}

ROUTINE double active_members(const Station& process) { return as_number(process.servers); }

/// The next arrival, after a gap that has this length at a rate of 1.
inline Key next_arrival(State& state, Source& source, double gap) {
  source.gap_left = gap;
  if (source.rate == 0) return never;
  return event_after(state, source.timer, EventClass::Arrival, state.now, gap / source.rate);
}

/// Handles the timer of a source whose rate is a level. `gap` has a mean of 1.
ROUTINE Request* source_follow(State& state, Source& source, double now, double gap) {
  set_timer(state, source.timer, state.closed ? never : next_arrival(state, source, gap));
  if (!std::exchange(source.primed, true) || state.closed) return nullptr;
  return sources::issue(state, source, sources::allocate(state), now);
}

/// What is left of the present gap passes at the new rate.
CALLED void set_rate(State& state, Source& source, double rate) {
  const double before = std::exchange(source.rate, rate);
  if (before == rate || !source.primed || state.closed) return;
  const bool is_in_group = source.left_in_group > 0;
  const double due = (is_in_group ? source.after_group : state.tournament[state.leaves + source.timer]).time();
  const Key next = next_arrival(state, source, std::isinf(due) ? source.gap_left : (due - state.now) * before);
  if (is_in_group) {
    source.after_group = next;
  } else {
    set_timer(state, source.timer, next);
  }
}

}  // namespace headway::kernel::levels
