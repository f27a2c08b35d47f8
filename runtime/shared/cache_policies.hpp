// The policies that need more than one line of entries. They are host code, which generated code reaches through
// virtual calls.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "runtime/graph/cache.hpp"

namespace headway::graph {

/// An entry of a cache, counted from 1. Numbers are used again.
using EntryIndex = uint32_t;

class EvictionPolicy {
 public:
  EvictionPolicy() = default;
  EvictionPolicy(const EvictionPolicy&) = delete;
  EvictionPolicy& operator=(const EvictionPolicy&) = delete;
  virtual ~EvictionPolicy() = default;

  /// Every reference is one of these two. A hit gives an entry that must leave because of it, for as long as it is
  /// followed by `crowded_out`; a miss says whether the key may come in.
  virtual void hit(EntryIndex entry) = 0;
  virtual bool miss(int64_t /*key*/, double /*size*/) { return true; }
  virtual EntryIndex crowded_out() { return 0; }

  /// The entry that is to make room. There is at least one.
  virtual EntryIndex victim() = 0;
  virtual void admit(EntryIndex entry, int64_t key, double size) = 0;
  virtual void remove(EntryIndex entry) = 0;
};

struct PolicySetup {
  uint64_t seed = 0;
  /// For each reference, the number of the next one to the same key. Only Belady's policy needs them.
  std::vector<uint64_t> next_uses{};
};

/// Null for LRU, FIFO and clock.
std::unique_ptr<EvictionPolicy> make_policy(Replacement policy, double capacity, PolicySetup setup);

}  // namespace headway::graph
