#include "runtime/report/cells.hpp"

#include <fmt/core.h>

#include <cmath>

#include "runtime/report/findings.hpp"
#include "runtime/results/failures.hpp"

namespace headway::report {
namespace {

/// Retries and fallbacks are mostly rare, and read better as a share of the requests.
results::Scale scale_in_tables(const results::MetricKey& key) {
  const bool is_recovery = key.quantity == results::Quantity::Retries || key.quantity == results::Quantity::Fallbacks;
  return is_recovery ? results::Scale{.is_share = true} : scale_of(key);
}

}  // namespace

std::optional<results::Estimate> comparable_estimate(const results::Answer& answer, const results::MetricKey& key) {
  const bool adjusts = share_of(key.statistic) && failures_behind(answer.metrics, key).value >= noticeable_failures;
  return adjusts ? counting_failures(answer.metrics, answer.curves, key) : find(answer.metrics, key);
}

std::string Cells::alone(const results::Run& run, const results::Answer* answer, const results::MetricKey& key) {
  if (answer == nullptr) return "";
  const std::optional<results::Estimate> estimate = find(answer->metrics, key);
  return estimate ? mark(run, *answer, *estimate) + with_interval(*estimate, scale_in_tables(key)) : "-";
}

std::string Cells::mark(const results::Run& run, const results::Answer& answer, const results::Estimate& estimate) {
  const bool is_approximate = run.analytic && &answer == &*run.analytic && !estimate.exact;
  shows_approximation = shows_approximation || is_approximate;
  return is_approximate ? "~" : "";
}

std::string Cells::compared(const results::Run& run, const results::Answer* answer, const results::MetricKey& key) {
  if (answer == nullptr || answer->status != results::Status::Ok)
    return answer == nullptr && run.has_answer() ? "-" : "";
  const std::optional<results::Estimate> estimate = comparable_estimate(*answer, key);
  if (!estimate) return "-";
  const std::string text = std::isinf(estimate->value) && key.quantity != results::Quantity::Own
                               ? "never"
                               : with_interval(*estimate, scale_in_tables(key));
  const double failed = failures_behind(answer->metrics, key).value;
  const bool is_percentile = share_of(key.statistic).has_value();
  shows_failures = shows_failures || failed >= noticeable_failures;
  const bool needs_warning = is_percentile ? std::isinf(estimate->value) : failed >= noticeable_failures;
  return mark(run, *answer, *estimate) + text +
         (needs_warning ? fmt::format(" ({} fail)", format_percent(failed, 2)) : "");
}

std::string Cells::with_interval(const results::Estimate& estimate, results::Scale scale) {
  std::string value = format_metric(estimate.value, scale);
  if (!estimate.interval || std::isinf(estimate.value)) return value;
  shows_interval = true;
  const auto [low, high] = *estimate.interval;
  const bool is_share = scale.is_share;
  // Of a rare share, little more is known than how large it can be.
  if (high > 0 && low >= 0 && (estimate.value == 0 || (is_share && high >= 1.5 * estimate.value && high < 0.1)))
    return "<" + format_metric(std::max(high, is_share ? 1e-6 : 0), scale);
  if (estimate.value == 0 && low >= 0) return value;
  const double relative = std::max(high - estimate.value, estimate.value - low) / std::abs(estimate.value);
  if (std::isinf(high)) return value + " or far more";
  const bool is_nearly_all = is_share && estimate.value > 0.9 && high <= 1 && low < high;
  if (is_nearly_all && 1 - low >= 1.5 * (1 - estimate.value))
    return ">" + format_metric(std::min(low, 1 - 1e-6), scale);
  if (relative >= 1 && low < 0)
    return fmt::format("{} ({} to {})", value, format_metric(low, scale), format_metric(high, scale));
  if (relative >= 1) return fmt::format("{} (up to {})", value, format_metric(high, scale));
  return fmt::format("{} ±{:.{}f}%", value, std::max(0.1, 100 * relative), relative < 0.0995 ? 1 : 0);
}

}  // namespace headway::report
