#include "runtime/stats/histogram.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace headway::stats {

Histogram::Histogram(Buckets buckets, uint64_t first_bucket, std::span<const uint64_t> counts, double sum, double min,
                     double max)
    : buckets_(buckets), sum_(sum) {
  add_buckets(first_bucket, counts);
  if (count_ == zeros_) return;
  min_ = min;
  max_ = max;
}

void Histogram::add_buckets(uint64_t first, std::span<const uint64_t> counts) {
  const auto is_used = [](uint64_t count) { return count > 0; };
  const auto zeros = counts.first(std::min<size_t>(counts.size(), std::max(first, buckets_.zero() + 1) - first));
  zeros_ += std::reduce(zeros.begin(), zeros.end());
  count_ += std::reduce(counts.begin(), counts.end());
  const auto skipped = static_cast<size_t>(std::find_if(zeros.end(), counts.end(), is_used) - counts.begin());
  counts = counts.subspan(skipped);
  first += skipped;
  if (counts.empty()) return;
  counts = counts.first(static_cast<size_t>(counts.rend() - std::find_if(counts.rbegin(), counts.rend(), is_used)));
  if (counts_.empty()) first_ = first;
  if (first < first_) {
    counts_.insert(counts_.begin(), first_ - first, 0);
    first_ = first;
  }
  counts_.resize(std::max(counts_.size(), first - first_ + counts.size()));
  uint64_t* const own = &counts_[first - first_];
  std::transform(counts.begin(), counts.end(), own, own, std::plus());
}

void Histogram::add(double value, uint64_t times) {
  add_buckets(buckets_.of(std::bit_cast<uint64_t>(value)), {&times, 1});
  sum_ += value * static_cast<double>(times);
  min_ = std::min(min_, value);
  max_ = std::max(max_, value);
}

double Histogram::standard_deviation() const {
  const double mean = sum_ / static_cast<double>(count_);
  double squares = static_cast<double>(zeros_) * mean * mean;
  for (size_t i = 0; i < counts_.size(); ++i) {
    const double middle = std::clamp((buckets_.start(first_ + i) + buckets_.start(first_ + i + 1)) / 2, min_, max_);
    squares += static_cast<double>(counts_[i]) * (middle - mean) * (middle - mean);
  }
  return std::sqrt(squares / static_cast<double>(count_));
}

void Histogram::merge(const Histogram& other) {
  if (count_ == 0) buckets_ = other.buckets_;
  sum_ += other.sum_;
  min_ = std::min(min_, other.min_);
  max_ = std::max(max_, other.max_);
  add_buckets(buckets_.zero(), {&other.zeros_, 1});
  add_buckets(other.first_, other.counts_);
  for (const auto& [limit, count] : other.within_) within_[limit] += count;
}

void Histogram::subtract(const Histogram& part) {
  sum_ -= part.sum_;
  count_ -= part.count_;
  zeros_ -= part.zeros_;
  for (const auto& [limit, count] : part.within_) within_[limit] -= count;
  for (size_t i = 0; i < part.counts_.size(); ++i) {
    if (part.counts_[i] > 0) counts_[part.first_ + i - first_] -= part.counts_[i];
  }
  while (!counts_.empty() && counts_.back() == 0) counts_.pop_back();
  max_ = counts_.empty() ? 0 : std::min(max_, buckets_.start(first_ + counts_.size()));
}

uint64_t Histogram::count_above(double value) const {
  const uint64_t bucket = buckets_.of(std::bit_cast<uint64_t>(value));
  uint64_t count = 0;
  for (size_t i = counts_.size(); i > 0 && first_ + i - 1 > bucket; --i) count += counts_[i - 1];
  return count;
}

std::optional<Percentile> Histogram::percentile(double share) const {
  if (count_ == 0) return std::nullopt;
  const auto rank =
      std::max<uint64_t>(1, static_cast<uint64_t>(std::ceil((share * static_cast<double>(count_)) - 1e-9)));
  if (rank <= zeros_) return Percentile{0, {0, 0}};
  if (rank == count_) return Percentile{max_, {max_, max_}};
  // Most percentiles that are asked for lie in the upper half.
  uint64_t below = count_;
  size_t index = counts_.size();
  while (below >= rank) below -= counts_[--index];

  const double low = std::max(buckets_.start(first_ + index), min_);
  const double high = std::min(buckets_.start(first_ + index + 1), max_);
  const double position = (static_cast<double>(rank - below) - 0.5) / static_cast<double>(counts_[index]);
  return Percentile{low + (position * (high - low)), {low, high}};
}

}  // namespace headway::stats
