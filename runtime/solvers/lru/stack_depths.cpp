#include "runtime/solvers/lru/stack_depths.hpp"

#include <absl/container/flat_hash_map.h>

#include <vector>

namespace headway::solvers::lru {

/// Each key's size stands at the slot of its last reference, in a Fenwick tree. Slots are given out in order.
struct StackDepths::Index {
  struct Entry {
    size_t slot;
    double size;
    uint64_t last;
  };

  void add(size_t slot, double size) {
    for (size_t node = slot + 1; node <= sums.size(); node += node & (~node + 1)) sums[node - 1] += size;
  }
  double before(size_t slot) const {
    double sum = 0;
    for (size_t node = slot; node > 0; node &= node - 1) sum += sums[node - 1];
    return sum;
  }

  absl::flat_hash_map<int64_t, Entry> entries;
  std::vector<double> sums;
  size_t next_slot = 0;
};

StackDepths::StackDepths() : index_(std::make_unique<Index>()) {}
StackDepths::~StackDepths() = default;

// When the slots run out, the keys move down to the first ones, in the same order.
void StackDepths::renumber() {
  std::vector<Index::Entry*> by_slot(index_->next_slot);
  for (auto& [key, entry] : index_->entries) by_slot[entry.slot] = &entry;
  std::erase(by_slot, nullptr);
  std::vector<double>& sums = index_->sums;
  sums.assign(1024 + (3 * by_slot.size()), 0);
  for (size_t slot = 0; slot < by_slot.size(); ++slot) {
    by_slot[slot]->slot = slot;
    sums[slot] = by_slot[slot]->size;
  }
  for (size_t node = 1; node <= sums.size(); ++node) {
    if (const size_t parent = node + (node & (~node + 1)); parent <= sums.size()) sums[parent - 1] += sums[node - 1];
  }
  index_->next_slot = by_slot.size();
}

StackDepths::Reference StackDepths::reference(int64_t key, double size) {
  if (index_->next_slot == index_->sums.size()) renumber();
  const auto [found, is_new] = index_->entries.try_emplace(key, Index::Entry{0, size, 0});
  Index::Entry& entry = found->second;
  Reference result{std::nullopt, entry.last};
  if (is_new) {
    footprint_ += size;
  } else {
    sizes_vary_ = sizes_vary_ || size != entry.size;
    result.depth = footprint_ - index_->before(entry.slot);
    index_->add(entry.slot, -entry.size);
  }
  entry.slot = index_->next_slot++;
  entry.last = ++references_;
  index_->add(entry.slot, entry.size);
  return result;
}

}  // namespace headway::solvers::lru
