// Where a paper leaves a choice open, such as what to do with entries of unequal size, these make the same one as
// libCacheSim, so that its published miss counts can be checked.
#include "runtime/shared/cache_policies.hpp"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <list>
#include <random>
#include <set>

#include "runtime/base/invariant.hpp"

namespace headway::graph {
namespace {

template <class Item>
Item& grown_to(std::vector<Item>& items, EntryIndex entry) {
  if (items.size() <= entry) items.resize(2 * size_t{entry});
  return items[entry];
}

/// A policy that keeps each entry in one of a few lines, the oldest first.
class Lined : public EvictionPolicy {
 public:
  void remove(EntryIndex entry) override {
    const Place& place = places_[entry];
    lines_[place.line].entries.erase(place.position);
    lines_[place.line].used -= place.size;
  }

 protected:
  struct Line {
    std::list<EntryIndex> entries;
    double used = 0;
  };
  struct Place {
    std::list<EntryIndex>::iterator position;
    size_t line = 0;
    int64_t key = 0;
    double size = 0;
    uint32_t hits = 0;
  };

  explicit Lined(size_t count) : lines_(count) {}

  void append(EntryIndex entry, int64_t key, double size, size_t line) {
    grown_to(places_, entry) = {lines_[line].entries.insert(lines_[line].entries.end(), entry), line, key, size};
    lines_[line].used += size;
  }
  void move_to(EntryIndex entry, size_t line) {
    Place& place = places_[entry];
    lines_[line].entries.splice(lines_[line].entries.end(), lines_[place.line].entries, place.position);
    lines_[place.line].used -= place.size;
    lines_[line].used += place.size;
    place.line = line;
  }
  EntryIndex oldest(size_t line) const { return lines_[line].entries.front(); }
  bool is_empty(size_t line) const { return lines_[line].entries.empty(); }
  double used(size_t line) const { return lines_[line].used; }
  Place& place_of(EntryIndex entry) { return places_[entry]; }
  std::list<EntryIndex>& entries(size_t line) { return lines_[line].entries; }

 private:
  std::vector<Line> lines_;
  std::vector<Place> places_;
};

/// The keys of entries that have left, the oldest first.
class Ghosts {
 public:
  void add(int64_t key, double size) {
    places_[key] = order_.insert(order_.end(), {key, size});
    used_ += size;
  }
  /// Says whether it was there.
  bool take(int64_t key) {
    const auto found = places_.find(key);
    if (found == places_.end()) return false;
    used_ -= found->second->second;
    order_.erase(found->second);
    places_.erase(found);
    return true;
  }
  void forget_oldest() { take(order_.front().first); }
  bool is_empty() const { return order_.empty(); }
  double used() const { return used_; }

 private:
  std::list<std::pair<int64_t, double>> order_;
  absl::flat_hash_map<int64_t, decltype(order_)::iterator> places_;
  double used_ = 0;
};

/// Zhang et al., 2024. A hand moves from old to new, and takes the first entry that has had no hit since it last
/// passed.
class Sieve final : public Lined {
 public:
  Sieve() : Lined(1), hand_(entries(0).end()) {}

  void hit(EntryIndex entry) override { place_of(entry).hits = 1; }
  EntryIndex victim() override {
    for (;; ++hand_) {
      if (hand_ == entries(0).end()) hand_ = entries(0).begin();
      if (std::exchange(place_of(*hand_).hits, 0) == 0) return *hand_;
    }
  }
  void admit(EntryIndex entry, int64_t key, double size) override { append(entry, key, size, 0); }
  void remove(EntryIndex entry) override {
    if (hand_ == place_of(entry).position) ++hand_;
    Lined::remove(entry);
  }

 private:
  std::list<EntryIndex>::iterator hand_;
};

/// A hit lifts an entry to the next of five LRU segments, whose oldest entries move down to make room.
class SegmentedLru final : public Lined {
 public:
  explicit SegmentedLru(double capacity)
      : Lined(segments_of(capacity)), count_(segments_of(capacity)), capacity_(capacity) {}

  void hit(EntryIndex entry) override {
    const size_t from = place_of(entry).line;
    const size_t to = std::min(from + 1, count_ - 1);
    move_to(entry, to);
    has_cooled_ = false;
    for (size_t line = to; line > 0 && to != from && is_overfull(line); --line) {
      while (is_overfull(line)) move_to(oldest(line), line - 1);
      has_cooled_ = line == 1;
    }
  }
  EntryIndex crowded_out() override { return has_cooled_ && is_overfull(0) ? oldest(0) : 0; }
  bool miss(int64_t /*key*/, double size) override { return size <= room(0); }
  EntryIndex victim() override {
    size_t line = 0;
    while (is_empty(line)) ++line;
    return oldest(line);
  }
  void admit(EntryIndex entry, int64_t key, double size) override {
    size_t line = 0;
    while (line < count_ && used(line) + size > room(line)) ++line;
    append(entry, key, size, line == count_ ? 0 : line);
  }

 private:
  static size_t segments_of(double capacity) {
    return static_cast<size_t>(std::clamp<double>(capacity, 1, slru_segments));
  }
  /// Whole numbers that add up to the capacity.
  double room(size_t line) const {
    return std::floor((capacity_ + static_cast<double>(line)) / static_cast<double>(count_));
  }
  bool is_overfull(size_t line) const { return !is_empty(line) && used(line) > room(line); }

  size_t count_;
  double capacity_;
  bool has_cooled_ = false;
};

/// Megiddo and Modha, 2003. Two LRU lines hold the keys seen once and more often. A hit among the ghosts of either
/// moves the first one's target by the paper's step, in the unit of the capacity.
class Arc final : public Lined {
 public:
  explicit Arc(double capacity) : Lined(2), capacity_(capacity) {}

  void hit(EntryIndex entry) override { move_to(entry, Often); }
  bool miss(int64_t key, double size) override {
    const double once = ghosts_[Once].used();
    const double often = ghosts_[Often].used();
    coming_ = size;
    ghost_of_.reset();
    if (ghosts_[Once].take(key)) {
      ghost_of_ = Once;
      target_ = std::min(capacity_, target_ + std::max(1.0, often / std::max(1.0, once)));
    } else if (ghosts_[Often].take(key)) {
      ghost_of_ = Often;
      target_ = std::max(0.0, target_ - std::max(1.0, once / std::max(1.0, often)));
    }
    return true;
  }

  EntryIndex victim() override {
    if (!ghost_of_ && used(Once) + ghosts_[Once].used() + coming_ > capacity_) {
      if (!ghosts_[Once].is_empty()) {
        ghosts_[Once].forget_oldest();
      } else if (!is_empty(Once)) {
        return oldest(Once);
      }
    } else if (!ghost_of_) {
      if (!ghosts_[Often].is_empty() &&
          used(Once) + used(Often) + ghosts_[Once].used() + ghosts_[Often].used() >= 2 * capacity_)
        ghosts_[Often].forget_oldest();
    }
    const bool is_over = used(Once) > target_ || (used(Once) == target_ && ghost_of_ == Often);
    const Side side = (is_over && !is_empty(Once)) || is_empty(Often) ? Once : Often;
    ghosts_[side].add(place_of(oldest(side)).key, place_of(oldest(side)).size);
    return oldest(side);
  }
  void admit(EntryIndex entry, int64_t key, double size) override {
    append(entry, key, size, ghost_of_ ? Often : Once);
  }

 private:
  enum Side : uint8_t { Once, Often };

  double capacity_;
  double target_ = 0;
  std::array<Ghosts, 2> ghosts_;
  /// Of the last miss.
  double coming_ = 0;
  std::optional<Side> ghost_of_;
};

/// Yang et al., 2023. New keys pass through a small line, and reach the main one with two hits or as a ghost. There an
/// entry goes round once more for each hit, up to three.
class S3Fifo final : public Lined {
 public:
  explicit S3Fifo(double capacity)
      : Lined(2), small_(std::max(1.0, std::floor(capacity * s3fifo_small_share))), main_(capacity - small_) {}

  void hit(EntryIndex entry) override { place_of(entry).hits = std::min(3U, place_of(entry).hits + 1); }
  bool miss(int64_t key, double size) override {
    was_ghost_ = ghosts_.take(key);
    return size <= small_;
  }

  EntryIndex victim() override {
    for (const bool from_small = used(Main) <= main_; from_small && !is_empty(Small);) {
      const EntryIndex entry = oldest(Small);
      Place& place = place_of(entry);
      if (std::exchange(place.hits, 0) >= 2) {
        move_to(entry, Main);
        continue;
      }
      ghosts_.add(place.key, place.size);
      while (!ghosts_.is_empty() && ghosts_.used() > main_) ghosts_.forget_oldest();
      return entry;
    }
    for (; place_of(oldest(Main)).hits > 0; move_to(oldest(Main), Main)) --place_of(oldest(Main)).hits;
    return oldest(Main);
  }
  void admit(EntryIndex entry, int64_t key, double size) override {
    append(entry, key, size, was_ghost_ ? Main : Small);
  }

 private:
  enum Part : uint8_t { Small, Main };

  double small_;
  double main_;
  Ghosts ghosts_;
  bool was_ghost_ = false;
};

/// The entry of the lowest rank leaves; among equals, the one that has had its rank for longest.
class Ranked : public EvictionPolicy {
 public:
  EntryIndex victim() override { return std::get<EntryIndex>(*order_.begin()); }
  void remove(EntryIndex entry) override { order_.erase(places_[entry]); }

 protected:
  void place(EntryIndex entry, int64_t rank) {
    grown_to(places_, entry) = order_.emplace(rank, ++changes_, entry).first;
  }
  int64_t rank_of(EntryIndex entry) const { return std::get<int64_t>(*places_[entry]); }

 private:
  std::set<std::tuple<int64_t, uint64_t, EntryIndex>> order_;
  std::vector<decltype(order_)::iterator> places_;
  uint64_t changes_ = 0;
};

/// It counts the references since an entry came in.
class Lfu final : public Ranked {
 public:
  void hit(EntryIndex entry) override {
    const int64_t count = rank_of(entry);
    remove(entry);
    place(entry, count + 1);
  }
  void admit(EntryIndex entry, int64_t /*key*/, double /*size*/) override { place(entry, 1); }
};

/// The entry whose next use is furthest off leaves.
class Belady final : public Ranked {
 public:
  explicit Belady(std::vector<uint64_t> next_uses) : next_uses_(std::move(next_uses)) {}

  void hit(EntryIndex entry) override {
    ++references_;
    remove(entry);
    admit(entry, 0, 0);
  }
  bool miss(int64_t /*key*/, double /*size*/) override { return ++references_ > 0; }
  void admit(EntryIndex entry, int64_t /*key*/, double /*size*/) override {
    invariant(references_ <= next_uses_.size(), "a cache that knows the future gets only the trace's references");
    place(entry, -static_cast<int64_t>(next_uses_[references_ - 1]));
  }

 private:
  std::vector<uint64_t> next_uses_;
  size_t references_ = 0;
};

class Random final : public EvictionPolicy {
 public:
  explicit Random(uint64_t seed) : generator_(seed) {}

  void hit(EntryIndex /*entry*/) override {}
  EntryIndex victim() override { return entries_[generator_() % entries_.size()]; }
  void admit(EntryIndex entry, int64_t /*key*/, double /*size*/) override {
    grown_to(places_, entry) = entries_.size();
    entries_.push_back(entry);
  }
  void remove(EntryIndex entry) override {
    places_[entries_[places_[entry]] = entries_.back()] = places_[entry];
    entries_.pop_back();
  }

 private:
  std::mt19937_64 generator_;
  std::vector<EntryIndex> entries_;
  std::vector<size_t> places_;
};

}  // namespace

std::unique_ptr<EvictionPolicy> make_policy(Replacement policy, double capacity, PolicySetup setup) {
  switch (policy) {
    case Replacement::Lru:
    case Replacement::Fifo:
    case Replacement::Clock: break;
    case Replacement::Lfu: return std::make_unique<Lfu>();
    case Replacement::Arc: return std::make_unique<Arc>(capacity);
    case Replacement::Slru: return std::make_unique<SegmentedLru>(capacity);
    case Replacement::Sieve: return std::make_unique<Sieve>();
    case Replacement::S3Fifo: return std::make_unique<S3Fifo>(capacity);
    case Replacement::Random: return std::make_unique<Random>(setup.seed);
    case Replacement::Belady: return std::make_unique<Belady>(std::move(setup.next_uses));
  }
  return nullptr;
}

}  // namespace headway::graph
