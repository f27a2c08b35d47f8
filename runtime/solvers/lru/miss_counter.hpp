#pragma once

#include <array>
#include <map>
#include <memory>
#include <vector>

#include "runtime/solvers/lru/stack_depths.hpp"

namespace headway::graph {
class CacheContents;
}

namespace headway::solvers::lru {

/// Counts the misses of LRU caches of many capacities at once, in one pass over the references.
class MissCounter {
 public:
  /// A cache is the top of the LRU stack only if every entry fits and none comes back with another size. With sizes
  /// that may be unequal, its contents are therefore followed as well.
  enum class Sizes : uint8_t { Equal, Unequal };

  /// The misses at this capacity are counted exactly. A window is in references.
  explicit MissCounter(double capacity, std::optional<double> window = std::nullopt, Sizes sizes = Sizes::Equal);
  ~MissCounter();

  void reference(int64_t key, double size, graph::Resizing resizing = graph::Resizing::Never);
  /// References are taken a little late, while their keys are fetched. This takes the last ones.
  void finish();

  const StackDepths& stack() const { return stack_; }
  uint64_t misses() const { return misses_; }
  double mean_headway() const {
    return (static_cast<double>(last_miss_ - first_miss_) / static_cast<double>(misses_ - 1)) - 1;
  }
  /// The miss ratio at four capacities to each power of two, from one that holds the largest entry to one that holds
  /// all. It is approximate if sizes vary, except at a capacity whose contents were followed.
  std::vector<std::pair<double, double>> curve() const;
  /// How many windows had each number of distinct keys.
  const std::map<double, double>& working_sets() const { return working_sets_; }

 private:
  struct Coming {
    int64_t key;
    double size;
    graph::Resizing resizing;
  };

  void take(const Coming& next);

  double capacity_;
  std::optional<double> window_;
  StackDepths stack_;
  std::unique_ptr<graph::CacheContents> contents_;
  std::array<Coming, 16> coming_{};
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
