#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <span>
#include <tuple>
#include <vector>

#include "runtime/stats/buckets.hpp"
#include "runtime/stats/interval.hpp"

namespace headway::stats {

struct Percentile {
  double value;
  /// The true percentile of the recorded values lies in here.
  Interval bucket;
};

/// The distribution of a set of times, in memory that does not grow with their number.
class Histogram {
 public:
  Histogram() = default;
  /// From the counts of consecutive buckets (buckets.hpp).
  Histogram(Buckets buckets, uint64_t first_bucket, std::span<const uint64_t> counts, double sum, double min,
            double max);

  void add(double value, uint64_t times = 1);
  /// Tells it how many of its values are at most the limit, which its buckets cannot.
  void count_within(double limit, uint64_t count) { within_[limit] += count; }
  /// Unless it is empty, they must have the same buckets.
  void merge(const Histogram& other);
  /// Takes away some of its own values. The extremes are then known only to within a bucket.
  void subtract(const Histogram& part);

  uint64_t count() const { return count_; }
  double sum() const { return sum_; }
  double max() const { return max_; }
  /// From the buckets, so to within their width.
  double standard_deviation() const;
  /// How many are in the buckets above this value's.
  uint64_t count_above(double value) const;
  /// As far as it has been told.
  uint64_t within(double limit) const { return within_.contains(limit) ? within_.at(limit) : 0; }
  /// The smallest value that at least this share of all do not exceed, to within a bucket.
  std::optional<Percentile> percentile(double share) const;

  static auto members(auto& self) {
    auto& [buckets, count, sum, min, max, zeros, first, counts, within] = self;
    return std::tie(buckets, count, sum, min, max, zeros, first, counts, within);
  }

 private:
  void add_buckets(uint64_t first, std::span<const uint64_t> counts);

  Buckets buckets_ = fine_buckets;
  uint64_t count_ = 0;
  double sum_ = 0;
  double min_ = std::numeric_limits<double>::infinity();
  double max_ = 0;
  /// Kept apart, since the buckets between zero and the shortest other time are many and empty.
  uint64_t zeros_ = 0;
  uint64_t first_ = 0;
  std::vector<uint64_t> counts_;
  std::map<double, uint64_t> within_;
};

}  // namespace headway::stats
