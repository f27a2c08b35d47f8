#include "runtime/stats/interval.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/math/special_functions.hpp"

namespace headway::stats {
namespace {

double deviation(Ratio part, double estimate) { return part.numerator - (estimate * part.denominator); }

double skewness(std::span<const Ratio> parts) {
  const double mean = total(parts).value().value_or(0);
  double squares = 0;
  double cubes = 0;
  for (const Ratio part : parts) {
    const double gap = deviation(part, mean);
    squares += gap * gap;
    cubes += gap * gap * gap;
  }
  const double skew = cubes * std::sqrt(static_cast<double>(parts.size()) / squares) / squares;
  return std::isfinite(skew) ? skew : 0;
}

}  // namespace

Ratio total(std::span<const Ratio> parts) {
  Ratio sum;
  for (const Ratio part : parts) sum += part;
  return sum;
}

void merge_pairs(std::vector<Ratio>& parts) {
  std::vector<Ratio> merged((parts.size() + 1) / 2);
  for (size_t i = 0; i < parts.size(); ++i) merged[i / 2] += parts[i];
  parts = std::move(merged);
}

// The classical ratio estimator, which stays valid when the parts differ in length.
std::optional<double> half_width(std::span<const Ratio> parts, double estimate) {
  const auto count = static_cast<double>(std::ranges::count_if(parts, [](Ratio part) { return part.denominator > 0; }));
  if (count < 2) return std::nullopt;
  double squares = 0;
  for (const Ratio part : parts) squares += std::pow(deviation(part, estimate), 2);
  // A large model asks for the same quantile many thousand times.
  thread_local std::pair<double, double> last_quantile;
  if (last_quantile.first != count) last_quantile = {count, student_quantile(count - 1, 0.975)};
  // The first term of Cornish and Fisher's expansion, after Johnson.
  constexpr double normal = 1.96;
  const double allowance = std::max(0.0, skewness(parts)) * ((2 * normal * normal) + 1) / (6 * std::sqrt(count));
  return (last_quantile.second + allowance) * std::sqrt(squares * count / (count - 1)) / total(parts).denominator;
}

// The count of clumps is Poisson, and their sizes are geometric. With none seen, this is the rule of three.
Interval with_rare_clumps(Interval usual, std::span<const Ratio> parts, double clump) {
  constexpr ptrdiff_t enough_parts = 12;
  const auto seen = std::ranges::count_if(parts, [](Ratio part) { return part.numerator > 0; });
  const auto [events, trials] = total(parts);
  if (seen >= enough_parts) return usual;
  if (seen > 0 && seen < std::ssize(parts)) {
    double squares = 0;
    for (const Ratio part : parts) squares += part.numerator * part.numerator;
    clump = std::max(clump, squares / events / 2);
  }
  const double spread = 2 * std::sqrt(2 * events * clump);
  return {std::max(events / 100, std::min(usual.low * trials, events - spread)) / trials,
          std::min(1.0, std::max(usual.high, (events + spread + (3 * clump)) / trials))};
}

std::optional<Interval> interval_of_share(std::span<const Ratio> parts, double clump) {
  const bool is_most = total(parts).value() > 0.5;
  std::vector<Ratio> rarer(parts.begin(), parts.end());
  for (Ratio& part : rarer) part.numerator = is_most ? part.denominator - part.numerator : part.numerator;
  const double share = total(rarer).value().value_or(0);
  const std::optional<double> width = half_width(rarer, share);
  if (!width) return std::nullopt;
  const Interval usual{std::max(0.0, share - *width), std::min(1.0, share + *width)};
  const bool is_common = std::ranges::all_of(rarer, [&](Ratio part) { return part.numerator >= clump; });
  const auto [low, high] = is_common ? usual : with_rare_clumps(usual, rarer, clump);
  return is_most ? Interval{1 - high, 1 - low} : Interval{low, high};
}

double serial_correlation(std::span<const Ratio> batches) {
  const Ratio all = total(batches);
  const double mean = all.value().value_or(0);
  double squares = 0;
  double products = 0;
  for (size_t i = 0; i < batches.size(); ++i) {
    squares += std::pow(deviation(batches[i], mean), 2);
    if (i > 0) products += deviation(batches[i], mean) * deviation(batches[i - 1], mean);
  }
  const bool only_rounding = std::sqrt(squares) <= 1e-9 * std::abs(all.numerator);
  return only_rounding ? 0 : products / squares;
}

}  // namespace headway::stats
