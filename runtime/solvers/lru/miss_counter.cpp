#include "runtime/solvers/lru/miss_counter.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "runtime/shared/cache_contents.hpp"

namespace headway::solvers::lru {
namespace {

/// Four steps, the followed capacity, and one for rounding.
constexpr size_t most_in_an_octave = 6;

}  // namespace

MissCounter::MissCounter(double capacity, std::optional<double> window, Sizes sizes)
    : capacity_(capacity), window_(window), capacities_{capacity} {
  if (sizes == Sizes::Unequal) contents_ = std::make_unique<graph::CacheContents>(capacity, graph::Replacement::Lru);
  for (int step = 0; step <= 4 * 62; ++step) capacities_.push_back(std::round(std::exp2(step / 4.0)));
  std::ranges::sort(capacities_);
  capacities_.erase(std::ranges::unique(capacities_).begin(), capacities_.end());
  for (size_t i = 1; i < octaves_.size(); ++i)
    octaves_[i] = static_cast<size_t>(std::ranges::lower_bound(capacities_, std::exp2(i - 1)) - capacities_.begin());
  capacities_.insert(capacities_.end(), most_in_an_octave, HUGE_VAL);
  first_hits_.resize(capacities_.size() + 1);
}

MissCounter::~MissCounter() = default;

void MissCounter::reference(int64_t key, double size, graph::Resizing resizing) {
  stack_.expect(key);
  const Coming oldest = std::exchange(coming_[announced_ % coming_.size()], {key, size, resizing});
  if (announced_++ >= coming_.size()) take(oldest);
}

void MissCounter::finish() {
  while (stack_.references() < announced_) take(coming_[stack_.references() % coming_.size()]);
}

void MissCounter::take(const Coming& next) {
  const auto [key, size, resizing] = next;
  const auto [depth, is_first_in_window] = stack_.reference(key, size, resizing);
  largest_ = std::max(largest_, size);
  if (depth) {
    const size_t first = octaves_[static_cast<size_t>(
        std::bit_width(static_cast<uint64_t>(static_cast<int64_t>(std::clamp(*depth, 0.0, 0x1p62)))))];
    size_t smallest = first;
    for (size_t i = first; i < first + most_in_an_octave; ++i) smallest += capacities_[i] < *depth ? 1 : 0;
    ++first_hits_[smallest];
  }
  const bool misses = contents_ ? !contents_->reference({key, size, resizing}) : depth.value_or(HUGE_VAL) > capacity_;
  if (misses_ == 0) first_miss_ = stack_.references();
  last_miss_ = misses ? stack_.references() : last_miss_;
  misses_ += misses ? 1 : 0;
  if (!window_) return;
  distinct_ += is_first_in_window ? 1 : 0;
  if (static_cast<double>(stack_.references() - window_start_) < *window_) return;
  working_sets_[std::exchange(distinct_, 0)] += 1;
  window_start_ = stack_.references();
  stack_.mark();
}

std::vector<std::pair<double, double>> MissCounter::curve() const {
  std::vector<std::pair<double, double>> points;
  const auto references = static_cast<double>(stack_.references());
  double hits = 0;
  for (size_t i = 0; std::isfinite(capacities_[i]) && (i == 0 || capacities_[i - 1] < stack_.footprint()); ++i) {
    hits += first_hits_[i];
    if (contents_ && capacities_[i] == capacity_) {
      points.emplace_back(capacity_, static_cast<double>(misses_) / references);
    } else if (capacities_[i] >= largest_) {
      points.emplace_back(capacities_[i], 1 - (hits / references));
    }
  }
  return points;
}

}  // namespace headway::solvers::lru
