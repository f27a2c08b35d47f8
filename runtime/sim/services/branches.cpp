#include "runtime/sim/services/branches.hpp"

#include "runtime/sim/devices/device_state.hpp"
#include "runtime/sim/memory.hpp"
#include "runtime/sim/services/pools.hpp"
#include "runtime/sim/services/stations.hpp"

namespace headway::sim {
namespace {

using namespace kernel;

Request* start_branch(State& state, Source& source, Request* request, const Record* start) {
  Request* const branch = memory_of(state).copy_of(request);
  strand_of(branch).source = &source;
  make_ready_in_turn(state, branch, start);
  return branch;
}

void put_in_background(Request* branch) {
  Strand& strand = strand_of(branch);
  strand.parent = nullptr;
  if (!std::exchange(strand.in_background, true)) ++strand.source->background;
}

/// Moves branches to a list of abandoned ones; with none, out of the reach of cancelling.
void abandon(Request*& branches, Request** list) {
  while (Request* const branch = branches) {
    unlist(branch);
    put_in_background(branch);
    if (list != nullptr) enlist(list, branch);
  }
}

Request** list_for_abandoned(Request* request) {
  Strand& strand = strand_of(request);
  return strand.listed != nullptr ? &strand.abandoned : nullptr;
}

void dispose_of(State& state, Request* branch) {
  Strand& strand = strand_of(branch);
  if (std::exchange(strand.in_background, false)) {
    --strand.source->background;
    if (state.draining) return_to_host(state);
  }
  strand.source = nullptr;
  strand.parent = nullptr;
  if (strand.place == Place::Ready) {
    strand.place = Place::Discarded;
  } else {
    sources::release(state, branch);
  }
}

/// With all that they have started, at any depth. Their descendants join the list, so there is no recursion.
void cancel(State& state, Request*& branches) {
  while (Request* const branch = branches) {
    Strand& strand = strand_of(branch);
    unlist(branch);
    for (Request** list : {&strand.awaited, &strand.abandoned}) {
      while (Request* const descendant = *list) {
        unlist(descendant);
        enlist(&branches, descendant);
      }
    }
    if (strand.device != nullptr) {
      cancel_passage(state, branch);
    } else if (strand.station != nullptr) {
      withdraw(state, branch);
    }
    move_on(state, branch);
    return_all_tokens(state, branch, Ending::Cancelled);
    dispose_of(state, branch);
  }
}

enum class Outcome : uint8_t { Success, Failure };

void end_branch(State& state, Request* branch, Outcome outcome) {
  Strand& strand = strand_of(branch);
  Request* const parent = strand.parent;
  Request** const heirs = parent != nullptr ? list_for_abandoned(parent) : strand.listed;
  unlist(branch);
  abandon(strand.abandoned, heirs);
  if (parent != nullptr && strand_of(parent).join.relays && outcome == Outcome::Success)
    strand_of(parent).kept = std::exchange(strand.kept, {});
  move_on(state, branch);
  dispose_of(state, branch);
  if (parent == nullptr) return;
  Join& join = strand_of(parent).join;
  if (outcome == Outcome::Success ? --join.needed > 0 : join.bearable-- > 0) return;
  // Its timer goes with it, so none is left to fire in vain.
  if (strand_of(parent).station != nullptr) withdraw(state, parent);
  headway_give_up(state, parent);
  make_ready(state.ready, parent, outcome == Outcome::Success ? join.on_success : join.on_failure);
}

}  // namespace
}  // namespace headway::sim

namespace headway::kernel {

void headway_start_branches(State& state, Source& source, Request* request, const Record* start, uint64_t count,
                            uint64_t slot) noexcept {
  Strand& strand = strand_of(request);
  if (!strand.join.relays) sim::move_on(state, request);
  for (uint64_t i = 0; i < count && !state.full; ++i) {
    Request* const branch = sim::start_branch(state, source, request, start);
    if (slot != no_slot) slots_of(branch)[slot] = static_cast<double>(i);
    strand_of(branch).parent = request;
    strand_of(branch).kept = std::exchange(strand.kept, {});
    sim::enlist(&strand.awaited, branch);
  }
}

void headway_start_async(State& state, Source& source, Request* request, const Record* start) noexcept {
  if (!state.full) sim::put_in_background(sim::start_branch(state, source, request, start));
}

void headway_end_branch(State& state, Request* branch) noexcept {
  sim::end_branch(state, branch, sim::Outcome::Success);
}

void headway_give_up(State& state, Request* request) noexcept {
  Strand& strand = strand_of(request);
  if (strand.join.cancels) {
    sim::cancel(state, strand.awaited);
  } else {
    sim::abandon(strand.awaited, sim::list_for_abandoned(request));
  }
}

bool headway_fail(State& state, Request* request) noexcept {
  sim::move_on(state, request);
  sim::return_all_tokens(state, request, sim::Ending::Completed);
  if (strand_of(request).source == nullptr) return true;
  sim::end_branch(state, request, sim::Outcome::Failure);
  return false;
}

}  // namespace headway::kernel
