// 95% confidence intervals from independent replications, or from batches long enough to count as such.
#pragma once

#include <optional>
#include <span>
#include <vector>

namespace headway::stats {

struct Interval {
  double low;
  double high;
};

/// One replication's part in an average: total time over requests, requests over time, and so on.
struct Ratio {
  double numerator = 0;
  double denominator = 0;

  Ratio& operator+=(Ratio other) {
    numerator += other.numerator;
    denominator += other.denominator;
    return *this;
  }
  friend Ratio operator-(Ratio a, Ratio b) { return {a.numerator - b.numerator, a.denominator - b.denominator}; }
  std::optional<double> value() const {
    return denominator > 0 ? std::optional(numerator / denominator) : std::nullopt;
  }
};

Ratio total(std::span<const Ratio> parts);
/// Joins neighbours into half as many.
void merge_pairs(std::vector<Ratio>& parts);

/// For an estimate from all the parts together. It needs two parts that have data. It is Student's, widened where the
/// parts are skewed to the right, since then a low estimate tends to come with a small spread.
std::optional<double> half_width(std::span<const Ratio> parts, double estimate);

/// Widens the interval of a share whose events are few, and come about `clump` at a time. Parts that saw none agree
/// with each other, and so give too narrow an interval; and seeing none in all does not rule them out.
Interval with_rare_clumps(Interval usual, std::span<const Ratio> parts, double clump);

/// Of a share that may be near 0 or near 1, so that the events on either side may be rare.
std::optional<Interval> interval_of_share(std::span<const Ratio> parts, double clump);

/// The correlation of each batch's deviation with the next one's.
double serial_correlation(std::span<const Ratio> batches);

}  // namespace headway::stats
