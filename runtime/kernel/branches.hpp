// Fork and join. A branch is a copy of a request: an arm of a fork, an attempt, or one piece of a larger access.
//
// A request waits for its branches through its own Join, and lets go of all of them before it goes on. So a straggler
// has nobody to report to, and no join can complete twice.
#pragma once

#include "runtime/kernel/withdrawal.hpp"

namespace headway::kernel::branches {

constexpr uint64_t no_slot = ~uint64_t{0};

inline void enlist(Request** list, Request* branch) {
  Links& links = links_of(branch);
  links.listed = list;
  links.sibling = *list;
  if (links.sibling != nullptr) links_of(links.sibling).listed = &links.sibling;
  *list = branch;
}

inline void unlist(Request* branch) {
  Links& links = links_of(branch);
  if (links.listed == nullptr) return;
  *links.listed = links.sibling;
  if (links.sibling != nullptr) links_of(links.sibling).listed = links.listed;
  links.listed = nullptr;
}

inline Request* copy_of(State& state, Source& source, Request* request) {
  Request* const branch = sources::allocate(state);
  __builtin_memcpy(slots_of(branch), slots_of(request), headway_slots * sizeof(double));
  branch->started = request->started;
  links_of(branch).source = &source;
  return branch;
}

inline void adopt(Request* request, Request* branch) {
  links_of(branch).parent = request;
  if (model_has(ListsBranches)) enlist(&links_of(request).awaited, branch);
}

/// Each has its number in the slot.
inline void start(State& state, Source& source, Request* request, const Record* first, uint64_t count, uint64_t slot) {
  Links& links = links_of(request);
  if (!links.join.relays) blocking::move_on(state, request);
  for (uint64_t i = 0; i < count && !state.full; ++i) {
    Request* const branch = copy_of(state, source, request);
    adopt(request, branch);
    make_ready_in_turn(state, branch, first);
    if (slot != no_slot) slots_of(branch)[slot] = static_cast<double>(static_cast<int64_t>(i));
    if (model_has(Blocks)) links_of(branch).kept = std::exchange(links.kept, {});
  }
}

inline void put_in_background(Request* branch) {
  Links& links = links_of(branch);
  links.parent = nullptr;
  if (!std::exchange(links.in_background, true)) ++links.source->background;
}

inline void start_in_background(State& state, Source& source, Request* request, const Record* first) {
  if (state.full) return;
  Request* const branch = copy_of(state, source, request);
  make_ready_in_turn(state, branch, first);
  put_in_background(branch);
}

/// Moves branches to a list of abandoned ones; with none, out of the reach of cancelling.
[[gnu::noinline]] inline void abandon(Request*& branches, Request** list) {
  while (Request* const branch = branches) {
    unlist(branch);
    put_in_background(branch);
    if (list != nullptr) enlist(list, branch);
  }
}

inline Request** list_for_abandoned(Request* request) {
  Links& links = links_of(request);
  return links.listed != nullptr ? &links.abandoned : nullptr;
}

inline void dispose_of(State& state, Request* branch) {
  Links& links = links_of(branch);
  if (model_has(ListsBranches) && std::exchange(links.in_background, false)) {
    --links.source->background;
    if (state.draining) return_to_host(state);
  }
  links.source = nullptr;
  links.parent = nullptr;
  if (model_has(Cancels) && links.place == Place::Ready) {
    links.place = Place::Discarded;
  } else {
    sources::release(state, branch);
  }
}

/// With all that they have started, at any depth. Their descendants join the list, so there is no recursion.
[[gnu::noinline]] inline void cancel(State& state, Request*& branches) {
  while (Request* const branch = branches) {
    Links& links = links_of(branch);
    unlist(branch);
    for (Request** list : {&links.awaited, &links.abandoned}) {
      while (Request* const descendant = *list) {
        unlist(descendant);
        enlist(&branches, descendant);
      }
    }
    if (links.station != nullptr) withdraw(state, branch, tokens::Ending::Cancelled);
    blocking::move_on(state, branch);
    if (model_has(Holds)) tokens::give_all_back(state, branch, tokens::Ending::Cancelled);
    dispose_of(state, branch);
  }
}

/// Stops waiting for the request's branches.
inline void give_up(State& state, Request* request) {
  Links& links = links_of(request);
  if (links.awaited == nullptr) return;
  if (model_has(Cancels) && links.join.cancels) {
    cancel(state, links.awaited);
  } else {
    abandon(links.awaited, list_for_abandoned(request));
  }
}

inline void stop_waiting(State& state, Request* request) {
  if (Station* const timers = links_of(request).station) drop_deadline(state, *timers, request);
  give_up(state, request);
}

enum class Outcome : uint8_t { Success, Failure };

inline void end(State& state, Request* branch, Outcome outcome) {
  Links& links = links_of(branch);
  Request* const parent = links.parent;
  if (model_has(ListsBranches)) {
    Request** const heirs = parent != nullptr ? list_for_abandoned(parent) : links.listed;
    unlist(branch);
    if (links.abandoned != nullptr) abandon(links.abandoned, heirs);
  }
  if (model_has(Blocks) && parent != nullptr && links_of(parent).join.relays && outcome == Outcome::Success)
    links_of(parent).kept = std::exchange(links.kept, {});
  blocking::move_on(state, branch);
  dispose_of(state, branch);
  if (parent == nullptr) return;
  Join& join = links_of(parent).join;
  if (outcome == Outcome::Success ? --join.needed > 0 : join.bearable-- > 0) return;
  // It takes over this branch's turn, but lets those start that have yet to.
  while (state.turn != state.ready.tail && links_of(*state.turn).parent == parent) state.turn = &(*state.turn)->next;
  if (model_has(ListsBranches)) stop_waiting(state, parent);
  make_ready_in_turn(state, parent, outcome == Outcome::Success ? join.on_success : join.on_failure);
}

// Pieces are branches that cannot fail and are all waited for, so generated code can send them off and take them back
// without the ready line. They are chained through a field.

inline Request* as_chain(double field) { return std::bit_cast<Request*>(field); }

/// It does nothing until it is started, but is cancelled with the request.
inline Request* add_piece(State& state, Source& source, Request* request, double& chain, uint64_t slot) {
  Request* const piece = copy_of(state, source, request);
  if (model_has(ListsBranches)) enlist(&links_of(request).abandoned, piece);
  slots_of(piece)[slot] = std::exchange(chain, std::bit_cast<double>(piece));
  return piece;
}

/// Gives the first.
ROUTINE Request* await_pieces(Request* request, uint64_t slot) {
  Join& join = links_of(request).join;
  join.needed = 0;
  join.cancels = false;
  for (Request* piece = request; (piece = as_chain(slots_of(piece)[slot])) != nullptr; ++join.needed) {
    if (model_has(ListsBranches)) unlist(piece);
    adopt(request, piece);
  }
  return as_chain(slots_of(request)[slot]);
}

/// Gives the request, if that was its last.
ROUTINE Request* end_piece(State& state, Request* piece) {
  Request* const request = links_of(piece).parent;
  if (model_has(ListsBranches)) unlist(piece);
  dispose_of(state, piece);
  return --links_of(request).join.needed == 0 ? request : nullptr;
}

/// Frees all that it holds. True if it is a whole request; a branch ends here.
[[gnu::noinline]] inline bool fail(State& state, Request* request) {
  blocking::move_on(state, request);
  if (model_has(Holds)) tokens::give_all_back(state, request, tokens::Ending::Failed);
  if (links_of(request).source == nullptr) return true;
  end(state, request, Outcome::Failure);
  return false;
}

}  // namespace headway::kernel::branches
