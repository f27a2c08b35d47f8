// One event can set many requests going: the branches of a fork, or those that get tokens. They wait in a line, and
// generated code sends each on its way before the event ends.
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

ROUTINE Request* next_ready(State& state) {
  state.turn = &state.ready.head;
  while (!is_empty(state.ready) || !is_empty(state.granted)) {
    Request* const request = pop(is_empty(state.ready) ? state.granted : state.ready, 0);
    if (std::exchange(links_of(request).place, Place::Untracked) == Place::Ready) return request;
    sources::release(state, request);
  }
  return nullptr;
}

}  // namespace headway::kernel
