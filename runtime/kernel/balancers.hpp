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

inline uint64_t round_robin(const Group& group) {
  return std::exchange(group.first->turn, group.after(group.first->turn));
}

/// Equals take turns, so that the first member is not the busiest.
inline uint64_t fewest(const Group& group) {
  uint64_t best = group.first->turn;
  for (uint64_t member = group.after(best); member != group.first->turn && group.present(best) > 0;
       member = group.after(member)) {
    if (group.present(member) < group.present(best)) best = member;
  }
  group.first->turn = group.after(best);
  return best;
}

/// Of two different members, which two numbers from 0 up to 1 pick.
inline uint64_t two_choices(const Group& group, double one_draw, double other_draw) {
  const auto below = [](uint64_t count, double draw) {
    return static_cast<uint64_t>(static_cast<int64_t>(draw * static_cast<double>(static_cast<int64_t>(count))));
  };
  const uint64_t one = below(group.members, one_draw);
  const uint64_t other = (one + 1 + below(group.members - 1, other_draw)) % group.members;
  return group.present(other) < group.present(one) ? other : one;
}

}  // namespace headway::kernel::balancers
