// The policies of any() that look at the group.
#pragma once

#include <utility>

#include "runtime/kernel/state.hpp"

namespace headway::kernel::balancers {

struct Group {
  /// Each member's station, which counts all who are in it.
  Station* first;
  uint64_t members;

  uint64_t present(uint64_t member) const { return first[member].present; }
  uint64_t after(uint64_t member) const { return member + 1 == members ? 0 : member + 1; }
};

/// Before a choice among the active members, who may have become fewer.
ROUTINE void limit_turn(Station* first, double members) {
  if (first->turn >= as_count(members)) first->turn = 0;
}

ROUTINE double round_robin(Station* first, double members) {
  return as_number(std::exchange(first->turn, Group{first, as_count(members)}.after(first->turn)));
}

/// Equals take turns, so that the first member is not the busiest.
ROUTINE double fewest(Station* first, double members) {
  const Group group{first, as_count(members)};
  uint64_t best = group.first->turn;
  for (uint64_t member = group.after(best); member != group.first->turn && group.present(best) > 0;
       member = group.after(member)) {
    if (group.present(member) < group.present(best)) best = member;
  }
  group.first->turn = group.after(best);
  return as_number(best);
}

/// Of two different members, which two numbers from 0 up to 1 pick.
ROUTINE double two_choices(Station* first, double members, double one_draw, double other_draw) {
  const uint64_t one = as_count(one_draw * members);
  const uint64_t other = (one + 1 + as_count(other_draw * (members - 1))) % as_count(members);
  return as_number(first[other].present < first[one].present ? other : one);
}

}  // namespace headway::kernel::balancers
