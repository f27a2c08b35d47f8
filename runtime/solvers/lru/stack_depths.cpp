#include "runtime/solvers/lru/stack_depths.hpp"

#include <absl/container/flat_hash_map.h>

#include <utility>
#include <vector>

#include "runtime/solvers/lru/holes.hpp"

namespace headway::solvers::lru {

/// Slots are given out in order, and a key has that of its last reference. So its depth counts the slots from its own
/// on that are not holes. Once keys differ in size, a Fenwick tree adds up the sizes at the slots instead.
struct StackDepths::Index {
  void add(size_t slot, double size) {
    for (size_t node = slot + 1; node <= sums.size(); node += node & (~node + 1)) sums[node - 1] += size;
  }
  double size_before(size_t slot) const {
    double sum = 0;
    for (size_t node = slot; node > 0; node &= node - 1) sum += sums[node - 1];
    return sum;
  }

  absl::flat_hash_map<int64_t, size_t> slots;
  Holes holes;
  size_t next_slot = 0;
  size_t capacity = 0;
  /// The first slot since the mark.
  size_t mark = 0;
  double common_size = 0;
  /// Empty while all keys have that size.
  std::vector<double> sizes;
  std::vector<double> sums;
};

StackDepths::StackDepths() : index_(std::make_unique<Index>()) {}
StackDepths::~StackDepths() = default;

// The keys move down to the first slots, in the same order.
void StackDepths::renumber(bool with_sizes) {
  Index& index = *index_;
  const size_t keys = index.slots.size();
  index.capacity = 4096 + ((with_sizes ? 3 : 8) * keys);
  std::vector<double> sizes(with_sizes ? index.capacity : 0);
  for (auto& [key, slot] : index.slots) {
    const size_t moved = slot - index.holes.before(slot);
    if (with_sizes) sizes[moved] = index.sizes.empty() ? index.common_size : index.sizes[slot];
    slot = moved;
  }
  index.mark -= index.holes.before(index.mark);
  index.next_slot = keys;
  index.holes = Holes(index.capacity);
  index.sums = index.sizes = std::move(sizes);
  for (size_t node = 1; node <= index.sums.size(); ++node) {
    if (const size_t parent = node + (node & (~node + 1)); parent <= index.sums.size())
      index.sums[parent - 1] += index.sums[node - 1];
  }
}

StackDepths::Reference StackDepths::reference(int64_t key, double size, graph::Resizing resizing) {
  Index& index = *index_;
  if (references_++ == 0) index.common_size = size;
  const bool with_sizes = !index.sizes.empty() || size != index.common_size;
  if (index.next_slot == index.capacity || (with_sizes && index.sizes.empty())) renumber(with_sizes);
  const size_t keys = index.slots.size();
  const auto [found, is_new] = index.slots.try_emplace(key);
  const size_t before = std::exchange(found->second, index.next_slot++);
  Reference result{std::nullopt, is_new || before < index.mark};
  if (is_new) {
    footprint_ += size;
  } else if (with_sizes) {
    sizes_vary_ = sizes_vary_ || size != index.sizes[before];
    size = size_after(index.sizes[before], size, resizing);
    result.depth = footprint_ - index.size_before(before);
    index.add(before, -index.sizes[before]);
    footprint_ += size - index.sizes[before];
  } else {
    result.depth = size * static_cast<double>(static_cast<int64_t>(keys - before + index.holes.before(before)));
  }
  if (!is_new) index.holes.add(before);
  if (with_sizes) index.add(found->second, index.sizes[found->second] = size);
  return result;
}

void StackDepths::expect(int64_t key) const { index_->slots.prefetch(key); }
void StackDepths::mark() { index_->mark = index_->next_slot; }

}  // namespace headway::solvers::lru
