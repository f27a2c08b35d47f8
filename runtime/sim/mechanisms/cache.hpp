// A real cache of the requests' keys or blocks. With stack depths, a program's own LRU stack of pages supplies the
// keys.
#pragma once

#include <numeric>

#include "runtime/shared/blocks.hpp"
#include "runtime/shared/cache_contents.hpp"
#include "runtime/sim/host/sampler_setup.hpp"
#include "runtime/sim/mechanisms/site.hpp"

namespace headway::sim {

class Cache final : public kernel::Mechanism {
 public:
  Cache(const MechanismSite& site, const graph::Cache& cache)
      : cache_(cache),
        subject_(site.subject),
        contents_(cache.capacity.value_or(0), cache.policy),
        pages_(cache.depths.size()) {
    headways_.buckets = stats::fine_buckets;
    if (!pages_.empty()) {
      std::iota(pages_.begin(), pages_.end(), 0);
      depths_ = prepare_index_sampler(cache.depths);
      sampler_ = depths_.sampler;
      // The program has long been running, so the cache holds the top of its stack.
      for (size_t depth = pages_.size(); !cache.in_bytes && depth-- > 0;) contents_.reference(pages_[depth], 1);
    }
    sampler_.generator = site.generator;
  }

  /// What a cache has beyond keys. Generated code passes these as constants, so the rest folds away.
  enum Extra : uint8_t { FixedRatio = 1U << 0U, Depths = 1U << 1U, Window = 1U << 2U };

  /// True for a hit.
  bool reference(kernel::State& state, int64_t key, double size, graph::Resizing resizing, uint64_t extras) {
    if (contents_.needs_room()) [[unlikely]]
      kernel::headway_maintain(state, *this);
    if ((extras & Depths) != 0) key = next_page();
    const bool hit = (extras & FixedRatio) != 0 ? kernel::to_unit(sampler_.generator.next()) < *cache_.hit_ratio
                                                : contents_.reference_in_place(key, size, resizing);
    if (!hit && has_missed_) record(state, headways_, hits_since_miss_);
    hits_since_miss_ = hit ? hits_since_miss_ + 1 : 0;
    has_missed_ = has_missed_ || !hit;
    if ((extras & Window) == 0) return hit;
    working_set_.reference_in_place(key, 1, graph::Resizing::Never);
    references_in_window_ += 1;
    if (references_in_window_ == *cache_.window || working_set_.needs_room()) kernel::headway_maintain(state, *this);
    return hit;
  }

  double block() const { return *cache_.block; }

  void maintain(double /*now*/) override {
    if (references_in_window_ == cache_.window) {
      working_sets_[static_cast<double>(working_set_.size())] += 1;
      working_set_.clear();
      references_in_window_ = 0;
    }
    contents_.make_room();
    working_set_.make_room();
  }

  void restart(double /*now*/) override {
    reset(headways_);
    working_sets_.clear();
  }

  void read(double /*now*/, Sample& sample) const override {
    using results::Quantity;
    sample.counts[{subject_, Quantity::Headway}].merge(
        {headways_.buckets,
         headways_.first_bucket,
         {headways_.counts, headways_.bucket_count},
         headways_.sum,
         std::bit_cast<double>(headways_.min_bits),
         std::bit_cast<double>(headways_.min_bits + headways_.range_bits)});
    if (!cache_.window) return;
    stats::Histogram& sizes = sample.counts[{subject_, Quantity::WorkingSet}];
    for (const auto& [size, count] : working_sets_) {
      sizes.add(size, static_cast<uint64_t>(count));
      sample.distributions[{subject_, Quantity::WorkingSet}][size] += count;
    }
  }

  /// Its content has been replaced once, or it has all the keys that it is going to get.
  bool has_warmed_up() override {
    if (!pages_.empty() && !cache_.in_bytes && cache_.policy == graph::Replacement::Lru) return true;
    const size_t before = std::exchange(entries_when_asked_, contents_.size());
    return contents_.evictions() > contents_.size() ||
           (contents_.evictions() == 0 && 200 * (contents_.size() - before) <= before);
  }

 private:
  int64_t next_page() {
    const auto page = pages_.begin() + static_cast<ptrdiff_t>(kernel::draw::table(sampler_));
    const uint32_t number = *page;
    std::move_backward(pages_.begin(), page, page + 1);
    return pages_.front() = number;
  }

  const graph::Cache& cache_;
  results::Subject subject_;
  graph::CacheContents contents_;
  SamplerSetup depths_;
  kernel::Sampler sampler_{};
  /// The most recently used is first.
  std::vector<uint32_t> pages_;
  size_t entries_when_asked_ = 0;

  bool has_missed_ = false;
  double hits_since_miss_ = 0;
  kernel::Tally headways_{};
  /// The keys of the present window.
  graph::CacheContents working_set_{HUGE_VAL, graph::Replacement::Fifo};
  double references_in_window_ = 0;
  std::map<double, double> working_sets_;
};

/// A negative op leaves the entry's size as it is.
ROUTINE bool look_up_key(kernel::State& state, Cache& cache, kernel::Account& account, uint64_t extras, double key,
                         double size, double op) {
  const bool hit = cache.reference(state, static_cast<int64_t>(key), size, graph::resizing_by(op), extras);
  ++account.completed;
  ++account.references;
  account.dropped += hit ? 0 : 1;
  return hit;
}

/// True if every block hits.
ROUTINE bool look_up_blocks(kernel::State& state, Cache& cache, kernel::Account& account, uint64_t extras,
                            double offset, double size) {
  const graph::Blocks blocks = graph::blocks_of(offset, size, cache.block());
  uint64_t misses = 0;
  for (int64_t i = 0; i < blocks.count; ++i)
    misses += cache.reference(state, blocks.first + i, 1, graph::Resizing::Never, extras) ? 0 : 1;
  ++account.completed;
  account.references += static_cast<uint64_t>(blocks.count);
  account.dropped += misses;
  return misses == 0;
}

}  // namespace headway::sim
