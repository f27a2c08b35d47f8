// Where requests begin and end. A function that gives a null request has none to issue.
#pragma once

#include <utility>

#include "runtime/kernel/event_set.hpp"
#include "runtime/kernel/tally.hpp"

namespace headway::kernel::sources {

inline Request* allocate(State& state) {
  if (state.spare_requests == nullptr) [[unlikely]]
    headway_add_requests(state);
  return std::exchange(state.spare_requests, state.spare_requests->next);
}

inline void release(State& state, Request* request) { request->next = std::exchange(state.spare_requests, request); }

inline Request* issue(State& state, Source& source, Request* request, double now) {
  request->started = now;
  ++source.issued;
  source.balance -= now;
  if (--state.arrivals_left == 0) [[unlikely]]
    return_to_host(state);
  return request;
}

inline bool has_record(State& state, Source& source) {
  if (source.next_record == source.end_of_records) [[unlikely]]
    headway_read_records(state, source);
  return !source.exhausted;
}

/// Handles the timer of a source with independent gaps.
ROUTINE Request* source_renew(State& state, Source& source, double now, double gap) {
  if (state.closed) [[unlikely]] {
    set_timer(state, source.timer, never);
    return nullptr;
  }
  schedule(state, source.timer, EventClass::Arrival, now, gap);
  if (!source.primed) [[unlikely]] {
    source.primed = true;
    return nullptr;
  }
  return issue(state, source, allocate(state), now);
}

struct Phase {
  double rate;
  double duration;
};

/// Handles the timer of a source whose rate goes round some phases. Gaps have no memory, so one that would outlast its
/// phase is drawn again in the next. `gap` and `stretch` have a mean of 1.
ROUTINE Request* source_modulate(State& state, Source& source, double now, const Phase* phases, double count,
                                 double gap, double stretch) {
  if (state.closed) [[unlikely]] {
    set_timer(state, source.timer, never);
    return nullptr;
  }
  const bool arrives = source.arriving;
  if (!arrives) {
    source.phase = std::exchange(source.primed, true) ? (source.phase + 1) % as_count(count) : 0;
    source.phase_end = time_after(state, now, phases[source.phase].duration * stretch);
  }
  const double due = time_after(state, now, gap / phases[source.phase].rate);
  source.arriving = due < source.phase_end;
  set_timer(state, source.timer,
            key_at(source.arriving ? due : source.phase_end, next_ticket(state, EventClass::Arrival, source.timer)));
  return arrives ? issue(state, source, allocate(state), now) : nullptr;
}

/// Handles the timer of a source whose records say when they arrive.
ROUTINE Request* source_replay(State& state, Source& source, double now) {
  const bool arrives = std::exchange(source.primed, true) && !state.closed;
  if (arrives) source.record = *source.next_record++;
  const bool more = !state.closed && has_record(state, source);
  set_timer(state, source.timer,
            more ? event_after(state, source.timer, EventClass::Arrival, 0, source.next_record->time) : never);
  return arrives ? issue(state, source, allocate(state), now) : nullptr;
}

/// After the first request of an arrival that brings so many. Each of the others has an event of its own.
ROUTINE void begin_group(State& state, Source& source, double now, double count) {
  source.left_in_group = as_count(count) - 1;
  if (source.left_in_group == 0) return;
  source.after_group = state.tournament[state.leaves + source.timer];
  set_timer(state, source.timer, key_at(now, next_ticket(state, EventClass::Arrival, source.timer)));
}

ROUTINE bool group_goes_on(const Source& source) { return source.left_in_group > 0; }

ROUTINE Request* continue_group(State& state, Source& source, double now) {
  source.left_in_group = state.closed ? 0 : source.left_in_group - 1;
  set_timer(state, source.timer,
            source.left_in_group > 0 ? key_at(now, next_ticket(state, EventClass::Arrival, source.timer))
                                     : source.after_group);
  return state.closed ? nullptr : issue(state, source, allocate(state), now);
}

/// Handles the timer of a closed workload, which fires once for each user: at time 0, or at the times of its records.
/// The user then starts to think.
ROUTINE Request* start_user(State& state, Source& source) {
  if (--source.users_to_start == 0) {
    set_timer(state, source.timer, never);
  } else if (source.next_record != nullptr && has_record(state, source)) {
    set_timer(state, source.timer,
              key_at(source.next_record++->time, next_ticket(state, EventClass::Completion, source.timer)));
  }
  return allocate(state);
}

/// A user has finished thinking.
ROUTINE Request* resume_user(State& state, Source& source, Request* request, double now) {
  return state.closed ? nullptr : issue(state, source, request, now);
}

/// The one user of a trace with no times takes its next record.
ROUTINE Request* resume_reader(State& state, Source& source, Request* request, double now) {
  if (state.closed || !has_record(state, source)) return nullptr;
  source.record = *source.next_record++;
  return issue(state, source, request, now);
}

inline void end(State& state, Source& source, double now) {
  source.balance += now;
  if (state.draining) [[unlikely]]
    return_to_host(state);
}

ROUTINE void finish_request(State& state, Source& source, const Request& request, double now) {
  ++source.completed;
  record(state, source.response, now - request.started);
  end(state, source, now);
}

ROUTINE void fail_request(State& state, Source& source, double now) {
  ++source.failed;
  end(state, source, now);
}

// For a workload that both reads and writes.

ROUTINE void start_in_direction(Source& source, double op, double now) {
  Account& account = source.by_direction[as_count(op)];
  ++account.references;
  account.inside.add(now);
}

ROUTINE void finish_in_direction(State& state, Source& source, const Request& request, double now, double op) {
  Account& account = source.by_direction[as_count(op)];
  ++source.completed;
  ++account.completed;
  account.inside.remove(now);
  source.response.sum += now - request.started;
  record(state, account.response, now - request.started);
  end(state, source, now);
}

ROUTINE void fail_in_direction(Source& source, double op, double now) {
  Account& account = source.by_direction[as_count(op)];
  ++account.dropped;
  account.inside.remove(now);
}

ROUTINE Recoveries* recoveries_of_source(Source& source) { return &source.recoveries; }
ROUTINE Recoveries* unlisted_recoveries(Source& source) { return &source.unlisted_recoveries; }
ROUTINE Recoveries* recoveries_of_path(Account& account) { return &account.recoveries; }
ROUTINE void count_retry(Recoveries& recoveries) { ++recoveries.retries; }
ROUTINE void count_fallback(Recoveries& recoveries) { ++recoveries.fallbacks; }

}  // namespace headway::kernel::sources
