// What a whole model has or lacks. The JIT puts these constants in place before it inlines, so a model pays only for
// what it uses.
#pragma once

#include <cstdint>

namespace headway::kernel {

enum Trait : uint8_t {
  /// Requests take tokens or open probes.
  Holds = 1U << 0U,
  /// A branch can outlive the wait for it or be stuck, so requests keep lists of their branches.
  ListsBranches = 1U << 1U,
  Cancels = 1U << 2U,
  Blocks = 1U << 3U,
  /// Some tallies have limits.
  CountsWithin = 1U << 4U,
  /// Some station is Impatient, Varies or Warms, or is a pool that is Bounded or Ranked.
  Reacts = 1U << 5U,
};
using Traits = uint64_t;

extern "C" const Traits headway_traits;
/// The doubles that follow each request.
extern "C" const uint64_t headway_slots;

inline bool model_has(Trait trait) { return (headway_traits & trait) != 0; }

}  // namespace headway::kernel
