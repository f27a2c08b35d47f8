#include "runtime/sim/devices/cache.hpp"

#include <absl/container/flat_hash_set.h>

#include <numeric>

#include "runtime/shared/blocks.hpp"
#include "runtime/shared/cache_contents.hpp"
#include "runtime/sim/sampler_setup.hpp"

namespace headway::sim {

using graph::Given;
using graph::Replacement;

struct Cache::Store : graph::CacheContents {
  using CacheContents::CacheContents;

  /// The keys of the present window.
  absl::flat_hash_set<int64_t> working_set;
};

Cache::Cache(const DeviceSite& site, const graph::Cache& cache)
    : DeviceState(Kind::Cache),
      cache_(cache),
      subject_(site.subject),
      store_(std::make_unique<Store>(cache.capacity.value_or(0), cache.policy)),
      pages_(cache.depths.size()) {
  if (!pages_.empty()) {
    std::iota(pages_.begin(), pages_.end(), 0);
    depths_ = prepare_sampler(graph::tabulated({pages_.begin(), pages_.end()}, cache.depths), {});
    sampler_ = depths_.sampler;
    // The program has long been running, so the cache holds the top of its stack.
    for (size_t depth = pages_.size(); !cache.in_bytes && depth-- > 0;) store_->reference(pages_[depth], 1);
  }
  sampler_.generator = site.generator;
}

Cache::~Cache() = default;

int64_t Cache::next_page() {
  const auto page = pages_.begin() + static_cast<ptrdiff_t>(kernel::draw::table(sampler_));
  const uint32_t number = *page;
  std::move_backward(pages_.begin(), page, page + 1);
  return pages_.front() = number;
}

bool Cache::reference(int64_t key, double size, graph::Resizing resizing) {
  if (!pages_.empty()) key = next_page();
  const bool hit = cache_.hit_ratio ? kernel::to_unit(sampler_.generator.next()) < *cache_.hit_ratio
                                    : store_->reference(key, size, resizing);
  if (!hit && hits_since_miss_) headways_.add(*hits_since_miss_);
  if (!hit || hits_since_miss_) hits_since_miss_ = hit ? *hits_since_miss_ + 1 : 0;
  if (!cache_.window) return hit;
  store_->working_set.insert(key);
  references_in_window_ += 1;
  if (references_in_window_ == *cache_.window) {
    working_sets_[static_cast<double>(store_->working_set.size())] += 1;
    store_->working_set.erase(store_->working_set.begin(), store_->working_set.end());
    references_in_window_ = 0;
  }
  return hit;
}

bool Cache::lookup(kernel::Request* request, kernel::Account& account) {
  graph::Blocks blocks{
      cache_.is_driven_by_keys() && !cache_.block ? static_cast<int64_t>(given(request, Given::Key)) : 0, 1};
  if (cache_.block)
    blocks = graph::blocks_of(std::max(0.0, given(request, Given::Offset)), given(request, Given::Size), *cache_.block);
  const double size = cache_.in_bytes ? given(request, Given::Size) : 1;
  const graph::Resizing resizing =
      cache_.in_bytes ? graph::resizing_by(given(request, Given::Op)) : graph::Resizing::Never;
  uint64_t misses = 0;
  for (int64_t i = 0; i < blocks.count; ++i) misses += reference(blocks.first + i, size, resizing) ? 0 : 1;
  ++account.completed;
  account.references += static_cast<uint64_t>(blocks.count);
  account.dropped += misses;
  return misses == 0;
}

void Cache::restart(double /*now*/) {
  headways_ = {};
  working_sets_.clear();
}

void Cache::read(double /*now*/, Sample& sample) const {
  using results::Quantity;
  sample.counts[{subject_, Quantity::Headway}].merge(headways_);
  if (!cache_.window) return;
  stats::Histogram& sizes = sample.counts[{subject_, Quantity::WorkingSet}];
  for (const auto& [size, count] : working_sets_) {
    sizes.add(size, static_cast<uint64_t>(count));
    sample.distributions[{subject_, Quantity::WorkingSet}][size] += count;
  }
}

// Its content has been replaced once, or it has all the keys that it is going to get.
bool Cache::has_warmed_up() {
  if (!pages_.empty() && !cache_.in_bytes && cache_.policy == Replacement::Lru) return true;
  const size_t before = std::exchange(entries_when_asked_, store_->size());
  return store_->evictions() > store_->size() ||
         (store_->evictions() == 0 && 200 * (store_->size() - before) <= before);
}

}  // namespace headway::sim
