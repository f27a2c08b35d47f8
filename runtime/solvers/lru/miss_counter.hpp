#pragma once

#include <array>
#include <map>
#include <vector>

#include "runtime/solvers/lru/stack_depths.hpp"

namespace headway::solvers::lru {

/// Counts the misses of LRU caches of many capacities at once, in one pass over the references.
class MissCounter {
 public:
  /// Of the capacities, this one is followed most closely. A window is in references.
  explicit MissCounter(double capacity, std::optional<double> window = std::nullopt);

  void reference(int64_t key, double size);
  /// References are taken a little late, while their keys are fetched. This takes the last ones.
  void finish();

  const StackDepths& stack() const { return stack_; }
  uint64_t misses() const { return misses_; }
  double mean_headway() const {
    return (static_cast<double>(last_miss_ - first_miss_) / static_cast<double>(misses_ - 1)) - 1;
  }
  double largest() const { return largest_; }
  /// The miss ratio at four capacities to each power of two, up to one that holds all keys.
  std::vector<std::pair<double, double>> curve() const;
  /// How many windows had each number of distinct keys.
  const std::map<double, double>& working_sets() const { return working_sets_; }

 private:
  void take(int64_t key, double size);

  double capacity_;
  std::optional<double> window_;
  StackDepths stack_;
  std::array<std::pair<int64_t, double>, 16> coming_{};
  uint64_t announced_ = 0;
  std::vector<double> capacities_;
  /// For each power of two, the first capacity that is at least so large.
  std::array<size_t, 64> octaves_{};
  /// For each capacity, the references that hit there but in no smaller one.
  std::vector<double> first_hits_;
  double largest_ = 0;
  uint64_t misses_ = 0;
  uint64_t first_miss_ = 0;
  uint64_t last_miss_ = 0;
  uint64_t window_start_ = 0;
  double distinct_ = 0;
  std::map<double, double> working_sets_;
};

}  // namespace headway::solvers::lru
