#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "runtime/shared/resizing.hpp"

namespace headway::solvers::lru {

/// The LRU stack depth of each reference of a stream, in one pass (Mattson and others; Bennett and Kruskal). Memory
/// grows with the distinct keys only.
class StackDepths {
 public:
  StackDepths();
  ~StackDepths();

  struct Reference {
    /// The size of this key and of all that were referenced since its last time: an LRU cache at least so large hits.
    /// Missing the first time.
    std::optional<double> depth;
    bool is_first_since_mark;
  };

  Reference reference(int64_t key, double size, graph::Resizing resizing = graph::Resizing::Never);
  /// Starts to fetch a key that is to be referenced soon.
  void expect(int64_t key) const;
  void mark();

  uint64_t references() const { return references_; }
  /// Of all the distinct keys.
  double footprint() const { return footprint_; }
  /// Whether some key has come again with another size.
  bool sizes_vary() const { return sizes_vary_; }

 private:
  struct Index;

  void renumber(bool with_sizes);

  std::unique_ptr<Index> index_;
  uint64_t references_ = 0;
  double footprint_ = 0;
  bool sizes_vary_ = false;
};

}  // namespace headway::solvers::lru
