#include "runtime/stats/histogram.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/stats/buckets.hpp"

namespace headway::stats {

Histogram::Histogram(uint64_t first_bucket, std::span<const uint64_t> counts, double sum, double min, double max)
    : sum_(sum) {
  add_buckets(first_bucket, counts);
  if (count_ == zeros_) return;
  min_ = min;
  max_ = max;
}

void Histogram::add_buckets(uint64_t first, std::span<const uint64_t> counts) {
  for (; !counts.empty() && (first <= zero_bucket || counts.front() == 0); counts = counts.subspan(1), ++first) {
    zeros_ += counts.front();
    count_ += counts.front();
  }
  if (counts.empty()) return;
  if (counts_.empty()) first_ = first;
  if (first < first_) {
    counts_.insert(counts_.begin(), first_ - first, 0);
    first_ = first;
  }
  counts_.resize(std::max(counts_.size(), first - first_ + counts.size()));
  for (size_t i = 0; i < counts.size(); ++i) {
    counts_[first - first_ + i] += counts[i];
    count_ += counts[i];
  }
}

void Histogram::add(double value, uint64_t times) {
  add_buckets(bucket_of(std::bit_cast<uint64_t>(value)), {&times, 1});
  sum_ += value * static_cast<double>(times);
  min_ = std::min(min_, value);
  max_ = std::max(max_, value);
}

double Histogram::standard_deviation() const {
  const double mean = sum_ / static_cast<double>(count_);
  double squares = static_cast<double>(zeros_) * mean * mean;
  for (size_t i = 0; i < counts_.size(); ++i) {
    const double middle = std::clamp((bucket_start(first_ + i) + bucket_start(first_ + i + 1)) / 2, min_, max_);
    squares += static_cast<double>(counts_[i]) * (middle - mean) * (middle - mean);
  }
  return std::sqrt(squares / static_cast<double>(count_));
}

void Histogram::merge(const Histogram& other) {
  sum_ += other.sum_;
  min_ = std::min(min_, other.min_);
  max_ = std::max(max_, other.max_);
  add_buckets(zero_bucket, {&other.zeros_, 1});
  add_buckets(other.first_, other.counts_);
}

void Histogram::subtract(const Histogram& part) {
  sum_ -= part.sum_;
  count_ -= part.count_;
  zeros_ -= part.zeros_;
  for (size_t i = 0; i < part.counts_.size(); ++i) {
    if (part.counts_[i] > 0) counts_[part.first_ + i - first_] -= part.counts_[i];
  }
  while (!counts_.empty() && counts_.back() == 0) counts_.pop_back();
  max_ = counts_.empty() ? 0 : std::min(max_, bucket_start(first_ + counts_.size()));
}

std::optional<Percentile> Histogram::percentile(double share) const {
  if (count_ == 0) return std::nullopt;
  const auto rank =
      std::max<uint64_t>(1, static_cast<uint64_t>(std::ceil((share * static_cast<double>(count_)) - 1e-9)));
  if (rank <= zeros_) return Percentile{0, {0, 0}};
  if (rank == count_) return Percentile{max_, {max_, max_}};
  uint64_t below = zeros_;
  size_t index = 0;
  while (below + counts_[index] < rank) below += counts_[index++];

  const double low = std::max(bucket_start(first_ + index), min_);
  const double high = std::min(bucket_start(first_ + index + 1), max_);
  const double position = (static_cast<double>(rank - below) - 0.5) / static_cast<double>(counts_[index]);
  return Percentile{low + (position * (high - low)), {low, high}};
}

}  // namespace headway::stats
