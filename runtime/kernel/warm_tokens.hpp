// The idle tokens of a pool that have been used, and so need no start-up. They are a stack of spare Requests, each of
// which stands for the `demand` tokens that were freed together and stay warm until `entered`. All other idle tokens
// are cold.
#pragma once

#include <algorithm>

#include "runtime/kernel/sources.hpp"

namespace headway::kernel::warm_tokens {

/// Of those from `link` on, only the first so many stay warm.
inline void keep(State& state, Request** link, uint64_t count) {
  for (; *link != nullptr && count > 0; link = &(*link)->next) {
    (*link)->demand = std::min((*link)->demand, as_number(count));
    count -= as_count((*link)->demand);
  }
  while (*link != nullptr) sources::release(state, std::exchange(*link, (*link)->next));
}

inline uint64_t idle_in(const Station& pool) { return pool.servers - std::min(pool.servers, pool.kept); }

/// Gives how many of the tokens are cold.
[[gnu::noinline]] inline uint64_t take(State& state, Station& pool, uint64_t count) {
  while (count > 0 && pool.warm != nullptr) {
    if (pool.warm->entered < state.now) {
      keep(state, &pool.warm, 0);
      break;
    }
    const uint64_t taken = std::min(count, as_count(pool.warm->demand));
    count -= taken;
    pool.warm->demand -= as_number(taken);
    if (pool.warm->demand == 0) sources::release(state, std::exchange(pool.warm, pool.warm->next));
  }
  return count;
}

/// They are no longer counted as held. Those that the pool has no room for, since it has shrunk, are gone.
[[gnu::noinline]] inline void put_back(State& state, Station& pool, uint64_t count) {
  count = std::min(count, idle_in(pool));
  if (count == 0) return;
  Request* const freed = sources::allocate(state);
  freed->demand = as_number(count);
  freed->entered = std::isinf(pool.keep_warm) ? pool.keep_warm : time_after(state, state.now, pool.keep_warm);
  freed->next = std::exchange(pool.warm, freed);
}

}  // namespace headway::kernel::warm_tokens
