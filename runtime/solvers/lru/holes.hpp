#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <vector>

namespace headway::solvers::lru {

/// A set of slots that only grows, and that can count its members before any slot. It is a bitmap under a tree of
/// counts with 16 children to a node; both operations take the same steps for every slot, so no branch is guessed.
class Holes {
 public:
  explicit Holes(size_t slots = 0) : words_((slots / 64) + 1) {
    for (size_t below = words_.size(); below > 1; below = levels_.back().size())
      levels_.emplace_back((below + fan - 1) / fan);
  }

  void add(size_t slot) {
    words_[slot / 64] |= uint64_t{1} << (slot % 64);
    size_t place = slot / 64;
    for (std::vector<Node>& level : levels_) {
      Node& node = level[place / fan];
      const auto child = static_cast<int32_t>(place % fan);
      for (int32_t i = 0; i < static_cast<int32_t>(fan); ++i) node.before[static_cast<size_t>(i)] += i > child ? 1 : 0;
      place /= fan;
    }
  }

  size_t before(size_t slot) const {
    auto count = static_cast<size_t>(std::popcount(words_[slot / 64] & ((uint64_t{1} << (slot % 64)) - 1)));
    size_t place = slot / 64;
    for (const std::vector<Node>& level : levels_) {
      count += level[place / fan].before[place % fan];
      place /= fan;
    }
    return count;
  }

 private:
  static constexpr size_t fan = 16;
  struct alignas(64) Node {
    /// For each child, the members under those to its left.
    std::array<uint32_t, fan> before;
  };

  std::vector<uint64_t> words_;
  std::vector<std::vector<Node>> levels_;
};

}  // namespace headway::solvers::lru
