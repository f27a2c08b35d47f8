// What generated code needs of branches, pools, blocking and outages. Their mechanisms, in runtime/sim/services, act on
// stations of any kind, so they are called and not inlined.
#pragma once

#include "runtime/kernel/sources.hpp"
#include "runtime/kernel/visit.hpp"

namespace headway::kernel {

inline void make_ready(Fifo& line, Request* request, const Record* resume) {
  request->resume = resume;
  track(request, nullptr, Place::Ready, Tracked);
  push(line, request, 0);
}

/// It shares the current request's turn, ahead of all that was ready before, so a block does not delay its first step.
inline void make_ready_in_turn(State& state, Request* request, const Record* resume) {
  request->resume = resume;
  track(request, nullptr, Place::Ready, Tracked);
  request->next = std::exchange(*state.turn, request);
  if (state.ready.tail == state.turn) state.ready.tail = &request->next;
  state.turn = &request->next;
}

inline Request* take_ready(State& state) {
  state.turn = &state.ready.head;
  while (!is_empty(state.ready) || !is_empty(state.granted)) {
    Request* const request = pop(is_empty(state.ready) ? state.granted : state.ready, 0);
    if (std::exchange(strand_of(request).place, Place::Untracked) == Place::Ready) return request;
    sources::release(state, request);
  }
  return nullptr;
}

constexpr uint64_t no_slot = ~uint64_t{0};

extern "C" {
/// Makes so many copies of the request ready, for it to wait for by its Join. Each has its number in the slot.
void headway_start_branches(State& state, Source& source, Request* request, const Record* start, uint64_t count,
                            uint64_t slot) noexcept;
void headway_start_async(State& state, Source& source, Request* request, const Record* start) noexcept;
void headway_end_branch(State& state, Request* branch) noexcept;
/// Stops waiting for the request's branches.
void headway_give_up(State& state, Request* request) noexcept;
/// Frees all that it holds. True if it is a whole request; a branch ends here.
bool headway_fail(State& state, Request* request) noexcept;

/// True if it has the tokens at once; otherwise it is made ready when it gets them.
bool headway_take_tokens(State& state, Station& pool, Request* request, Account* account, const Record* resume,
                         double tokens) noexcept;
void headway_return_tokens(State& state, Request* request) noexcept;

/// Frees the server that the request has kept.
void headway_move_on(State& state, Request* request) noexcept;
void headway_arrive_or_block(State& state, Station& station, const Arrival& arrival) noexcept;
/// Handles an outage timer.
void headway_switch(State& state, Station& timer, double uptime, double downtime) noexcept;
}

}  // namespace headway::kernel
