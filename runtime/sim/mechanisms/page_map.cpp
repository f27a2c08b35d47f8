#include "runtime/sim/mechanisms/page_map.hpp"

#include "runtime/sim/mechanisms/site.hpp"

namespace headway::sim {

PageMap::PageMap(const graph::Flash& flash, kernel::Generator& generator)
    : flash_(flash), real_pages_(static_cast<uint64_t>(std::ceil(flash.capacity / flash.page))) {
  const double real_blocks = static_cast<double>(real_pages_) * (1 + flash.spare) / flash.pages_per_block;
  // Enough that the spare comes to some dozens of blocks, and that there are some thousands of pages.
  const double wanted = std::max({256.0, 32 / flash.spare, 4096.0 / flash.pages_per_block});
  valid_.resize(static_cast<size_t>(std::max(2.0, std::round(std::min(real_blocks, wanted)))));
  contents_.assign(valid_.size() * flash.pages_per_block, stale);
  const double logical = std::round(static_cast<double>(contents_.size()) / (1 + flash.spare));
  places_.resize(std::clamp<size_t>(static_cast<size_t>(logical), 1, std::min(real_pages_, contents_.size() - 1)));
  for (uint32_t page = 0; page < places_.size(); ++page) {
    places_[page] = static_cast<uint32_t>(page * contents_.size() / places_.size());
    contents_[places_[page]] = page;
    ++valid_[places_[page] / flash.pages_per_block];
  }
  constexpr size_t rounds = 5;
  for (size_t erases = 0; erases < rounds * valid_.size();)
    erases += write_folded(draw_below(generator, places_.size())).erases;
}

uint32_t PageMap::fold(uint64_t page) const {
  constexpr uint64_t regions = 64;
  page %= real_pages_;
  if (real_pages_ == places_.size() || places_.size() < regions) return static_cast<uint32_t>(page % places_.size());
  const uint64_t region = page * regions / real_pages_;
  const uint64_t first = region * places_.size() / regions;
  return static_cast<uint32_t>(first + (page % (((region + 1) * places_.size() / regions) - first)));
}

uint32_t PageMap::next_victim() const {
  const size_t blocks = valid_.size();
  size_t best = (victim_ + 1) % blocks;
  for (size_t i = 2; flash_.cleaning == graph::Cleaning::Greedy && i <= blocks && valid_[best] > 0; ++i) {
    const size_t block = victim_ + i - (victim_ + i < blocks ? 0 : blocks);
    if (valid_[block] < valid_[best]) best = block;
  }
  return static_cast<uint32_t>(best);
}

PageMap::Debt PageMap::write_folded(uint32_t page) {
  const uint32_t per_block = flash_.pages_per_block;
  contents_[places_[page]] = stale;
  --valid_[places_[page] / per_block];
  for (Debt debt;; ++debt.copies) {
    if (cursor_ == per_block) {
      victim_ = next_victim();
      cursor_ = 0;
      ++debt.erases;
    }
    const uint32_t place = (victim_ * per_block) + cursor_++;
    if (contents_[place] != stale) continue;
    contents_[place] = page;
    places_[page] = place;
    ++valid_[victim_];
    return debt;
  }
}

}  // namespace headway::sim
