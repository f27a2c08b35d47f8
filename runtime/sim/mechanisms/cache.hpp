// A real cache of the requests' keys or blocks. With stack depths, a program's own LRU stack of pages supplies the
// keys.
#pragma once

#include <numeric>

#include "runtime/shared/blocks.hpp"
#include "runtime/shared/cache_contents.hpp"
#include "runtime/shared/trace_references.hpp"
#include "runtime/sim/host/sampler_setup.hpp"
#include "runtime/sim/mechanisms/site.hpp"

namespace headway::sim {

class Cache final : public kernel::Mechanism {
 public:
  Cache(const MechanismSite& site, const graph::Cache& cache)
      : cache_(cache),
        subject_(site.subject),
        contents_(cache.capacity.value_or(0), cache.policy, policy_setup(site, cache), cache.ttl),
        pages_(cache.depths.size()) {
    headways_.buckets = stats::fine_buckets;
    if (cache.writes_back) contents_.remember_write_backs();
    if (!pages_.empty()) {
      std::iota(pages_.begin(), pages_.end(), 0);
      depths_ = prepare_index_sampler(cache.depths);
      sampler_ = depths_.sampler;
      // The program has long been running, so the cache holds the top of its stack.
      for (size_t depth = pages_.size(); !cache.in_bytes && depth-- > 0;) contents_.reference({pages_[depth], 1});
    }
    sampler_.generator = site.generator;
  }

  /// What a cache has beyond keys. Generated code passes these as constants, so the rest folds away.
  enum Extra : uint8_t {
    FixedRatio = 1U << 0U,
    Depths = 1U << 1U,
    Window = 1U << 2U,
    Expiry = 1U << 3U,
    Policy = 1U << 4U
  };

  /// True for a hit.
  bool reference(kernel::State& state, graph::CacheContents::Access access, uint64_t extras) {
    using Kind = graph::CacheContents::Kind;
    if ((extras & Expiry) != 0) access.now = state.now;
    if (contents_.needs_room() || ((extras & Expiry) != 0 && contents_.next_expiry() <= access.now)) [[unlikely]]
      kernel::headway_maintain(state, *this);
    if ((extras & Depths) != 0) access.key = next_page();
    has_been_written_ = has_been_written_ || access.writes;
    const bool hit =
        (extras & FixedRatio) != 0
            ? kernel::to_unit(sampler_.generator.next()) < *cache_.hit_ratio
            : contents_.reference_in_place(access, (extras & (Expiry | Policy)) != 0 ? Kind::Any : Kind::Plain);
    if ((extras & Policy) != 0) round_ += {hit ? 0.0 : 1.0, 1};
    if (!hit && has_missed_) record(state, headways_, hits_since_miss_);
    hits_since_miss_ = hit ? hits_since_miss_ + 1 : 0;
    has_missed_ = has_missed_ || !hit;
    if ((extras & Window) == 0) return hit;
    working_set_.reference_in_place({access.key, 1}, Kind::Plain);
    references_in_window_ += 1;
    if (references_in_window_ == *cache_.window || working_set_.needs_room()) kernel::headway_maintain(state, *this);
    return hit;
  }

  double block() const { return *cache_.block; }

  void count_lookup(kernel::Account& account) {
    ++account.completed;
    ++lookups_;
  }

  // A request that misses takes on the write-backs that nobody has yet: its own, and those of entries that have
  // expired. It reads each one's key when it comes to it, so requests that overlap may swap keys.

  uint64_t claim_write_backs() { return contents_.write_backs() - std::exchange(claimed_, contents_.write_backs()); }
  double size_to_write() const { return contents_.write_back(taken_).size; }
  double take_key_to_write() {
    return static_cast<double>(contents_.write_back(taken_++).key) * cache_.block.value_or(1);
  }

  void forget_start(double now) override {
    if (cache_.ttl) contents_.spread_ages(now, sampler_.generator.next());
  }

  void maintain(double now) override {
    contents_.expire(now);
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
    lookups_ = 0;
    write_backs_at_start_ = contents_.write_backs();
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
    if (has_been_written_ || cache_.writes_back) {
      sample.ratios[{subject_, Quantity::Writebacks}] +=
          {kernel::as_number(contents_.write_backs() - write_backs_at_start_), kernel::as_number(lookups_)};
    }
    if (!cache_.window) return;
    stats::Histogram& sizes = sample.counts[{subject_, Quantity::WorkingSet}];
    for (const auto& [size, count] : working_sets_) {
      sizes.add(size, static_cast<uint64_t>(count));
      sample.distributions[{subject_, Quantity::WorkingSet}][size] += count;
    }
  }

  /// Its content has been replaced once, or it has all the keys that it is going to get.
  bool has_warmed_up() override {
    if (!pages_.empty() && !cache_.in_bytes && cache_.policy == graph::Replacement::Lru && !has_been_written_)
      return true;
    const size_t before = std::exchange(entries_when_asked_, contents_.size());
    if (contents_.evictions() == 0) return 200 * (contents_.size() - before) <= before;
    return has_stopped_learning() && contents_.evictions() > contents_.size();
  }

 private:
  static graph::PolicySetup policy_setup(const MechanismSite& site, const graph::Cache& cache) {
    graph::PolicySetup setup{kernel::Generator(site.generator).next()};
    if (cache.policy == graph::Replacement::Belady) setup.next_uses = next_uses(site.graph, *site.subject.device);
    return setup;
  }

  /// A policy that favours keys which have been hit goes on finding better ones long after it is full. It has stopped
  /// when a round of the warm-up, with misses enough to tell, has not had 1% fewer than the round before.
  bool has_stopped_learning() {
    constexpr double enough = 20'000;
    if (graph::has_one_line(cache_.policy) || cache_.policy == graph::Replacement::Random) return true;
    if (!has_learnt_ && round_.numerator >= enough) {
      const double ratio = *std::exchange(round_, {}).value();
      has_learnt_ = ratio > 0.99 * std::exchange(last_miss_ratio_, ratio);
    }
    return has_learnt_;
  }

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
  /// Misses over references.
  stats::Ratio round_;
  double last_miss_ratio_ = HUGE_VAL;
  bool has_learnt_ = false;

  bool has_been_written_ = false;
  uint64_t lookups_ = 0;
  uint64_t write_backs_at_start_ = 0;
  uint64_t claimed_ = 0;
  uint64_t taken_ = 0;

  bool has_missed_ = false;
  double hits_since_miss_ = 0;
  kernel::Tally headways_{};
  /// The keys of the present window.
  graph::CacheContents working_set_{HUGE_VAL, graph::Replacement::Fifo};
  double references_in_window_ = 0;
  std::map<double, double> working_sets_;
};

/// A negative op leaves the entry's size as it is.
ROUTINE bool look_up_key(kernel::State& state, Cache& cache, kernel::Account& account, uint64_t extras, double writes,
                         double key, double size, double op) {
  const bool hit =
      cache.reference(state, {static_cast<int64_t>(key), size, graph::resizing_by(op), writes != 0}, extras);
  cache.count_lookup(account);
  ++account.references;
  account.dropped += hit ? 0 : 1;
  return hit;
}

/// True if every block hits.
ROUTINE bool look_up_blocks(kernel::State& state, Cache& cache, kernel::Account& account, uint64_t extras,
                            double writes, double offset, double size) {
  const graph::Blocks blocks = graph::blocks_of(offset, size, cache.block());
  uint64_t misses = 0;
  for (int64_t i = 0; i < blocks.count; ++i)
    misses += cache.reference(state, {blocks.first + i, 1, graph::Resizing::Never, writes != 0}, extras) ? 0 : 1;
  cache.count_lookup(account);
  account.references += static_cast<uint64_t>(blocks.count);
  account.dropped += misses;
  return misses == 0;
}

ROUTINE double claim_evictions(Cache& cache) { return kernel::as_number(cache.claim_write_backs()); }
ROUTINE double evicted_size(const Cache& cache) { return cache.size_to_write(); }
/// Gives its key, or the offset of its block.
ROUTINE double take_evicted(Cache& cache) { return cache.take_key_to_write(); }

}  // namespace headway::sim
