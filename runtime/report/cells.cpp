#include "runtime/report/cells.hpp"

#include <fmt/core.h>

#include <cmath>

#include "runtime/report/findings.hpp"

namespace headway::report {

std::string Cells::analytic(const results::Run& run, const results::MetricKey& key) {
  if (!run.analytic || run.analytic->status != results::Status::Ok) return "";
  const auto estimate = find(run.analytic->metrics, key);
  if (!estimate) return "-";
  shows_approximation = shows_approximation || !estimate->exact;
  return (estimate->exact ? "" : "~") + format_metric(estimate->value, key.quantity);
}

std::string Cells::simulated(const results::Run& run, const results::MetricKey& key) {
  if (!run.simulated || run.simulated->status != results::Status::Ok) return "";
  const auto estimate = find(run.simulated->metrics, key);
  return estimate ? with_interval(*estimate, key.quantity) : "-";
}

std::string Cells::best(const results::Run& run, const results::MetricKey& key) {
  const auto estimate = best_estimate(run, key);
  if (!estimate) return run.has_answer() ? "-" : "";
  const bool is_simulated = !estimate->exact && run.simulated && run.simulated->metrics.contains(key);
  return is_simulated ? simulated(run, key) : analytic(run, key);
}

std::string Cells::with_interval(const results::Estimate& estimate, results::Quantity quantity) {
  std::string value = format_metric(estimate.value, quantity);
  if (!estimate.interval) return value;
  shows_interval = true;
  const auto [low, high] = *estimate.interval;
  if (estimate.value == 0)
    return high > 0 ? "<" + format_metric(std::max(high, spec_of(quantity).is_share ? 1e-6 : 0), quantity) : value;
  const double relative = std::max(high - estimate.value, estimate.value - low) / estimate.value;
  if (!std::isfinite(relative)) return value + " or far more";
  return fmt::format("{} ±{:.{}f}%", value, std::max(0.1, 100 * relative), relative < 0.0995 ? 1 : 0);
}

}  // namespace headway::report
