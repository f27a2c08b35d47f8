// Where each logical page of a flash drive lies, and so what cleaning a write costs.
//
// One block is being cleaned and refilled at any time. A write takes the next page of it that is stale, and owes the
// copies of the valid pages that it has passed on the way, and an erase for each block that it has begun. So cleaning
// keeps pace with writing.
//
// Write amplification depends on the spare share and on the pages in a block, and hardly on the number of blocks. A
// large drive therefore gets a map of a few hundred, into which its pages are folded.
#pragma once

#include <vector>

#include "runtime/graph/drives.hpp"
#include "runtime/kernel/random.hpp"

namespace headway::sim {

class PageMap {
 public:
  /// Full, and in the steady state of uniform writes.
  PageMap(const graph::Flash& flash, kernel::Generator& generator);

  struct Debt {
    uint32_t copies = 0;
    uint32_t erases = 0;
  };
  /// Of one of the drive's own pages.
  Debt write(uint64_t page) { return write_folded(fold(page)); }
  size_t pages() const { return places_.size(); }

 private:
  static constexpr uint32_t stale = UINT32_MAX;

  /// Each region of the drive goes round and round its own part of the map. That keeps a hot region hot, and a
  /// sequential write sequential.
  uint32_t fold(uint64_t page) const;
  Debt write_folded(uint32_t page);
  uint32_t next_victim() const;

  const graph::Flash& flash_;
  uint64_t real_pages_;
  /// For each logical page its physical one, and the other way round.
  std::vector<uint32_t> places_;
  std::vector<uint32_t> contents_;
  /// For each block.
  std::vector<uint32_t> valid_;
  uint32_t victim_ = 0;
  uint32_t cursor_ = 0;
};

}  // namespace headway::sim
