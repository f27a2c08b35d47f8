#include "compiler/study/judge.hpp"

#include <cmath>

#include "runtime/graph/evaluator.hpp"

namespace headway::study {
namespace {

using results::Basis;
using results::Estimate;
using results::MetricKey;
using results::Quantity;
using results::Reading;
using results::Status;
using results::Verdict;

/// A smaller share of failures is what a formula gives for "none".
constexpr double negligible = 1e-9;

std::optional<double> share_of(results::Statistic statistic) {
  for (const results::PercentileSpec& percentile : results::percentiles) {
    if (percentile.statistic == statistic) return percentile.share;
  }
  return std::nullopt;
}

/// The successful requests' response time at any share, interpolated in the logarithm of the tail.
double time_at(const results::Answer& answer, const results::Subject& workload, double share) {
  std::map<double, double> known;
  if (const auto curve = answer.curves.find({workload, Quantity::Response}); curve != answer.curves.end())
    known.insert(curve->second.points.begin(), curve->second.points.end());
  for (const auto& [statistic, at] : results::percentiles) {
    if (const auto time = find(answer.metrics, {workload, Quantity::Response, statistic})) known[at] = time->value;
  }
  const auto above = known.lower_bound(share);
  if (share > 1) return HUGE_VAL;
  if (above == known.end())
    return find(answer.metrics, {workload, Quantity::Response, results::Statistic::Max})
        .value_or(Estimate{HUGE_VAL})
        .value;
  if (above == known.begin()) return above->second;
  const auto below = std::prev(above);
  return std::lerp(below->second, above->second,
                   std::log((1 - share) / (1 - below->first)) / std::log((1 - above->first) / (1 - below->first)));
}

Estimate with_failures(const results::Answer& answer, const MetricKey& key, const Estimate& time,
                       const Estimate& failed) {
  const std::optional<double> share = share_of(key.statistic);
  if (!share) return {HUGE_VAL, failed.exact};
  const auto at = [&](double failures) {
    return time_at(answer, key.subject, *share / (1 - std::clamp(failures, 0.0, 1.0)));
  };
  Estimate result{at(failed.value), failed.exact && failed.value > 1 - *share};
  if (time.interval && failed.interval && time.value > 0) {
    result.interval = {at(failed.interval->low) * time.interval->low / time.value,
                       at(failed.interval->high) * time.interval->high / time.value};
  }
  return result;
}

std::optional<Estimate> estimate_of(const results::Answer& answer, Reading& reading, bool counts_failures) {
  const MetricKey& key = reading.key;
  const std::optional<Estimate> plain = find(answer.metrics, key);
  const MetricKey failures{key.subject, Quantity::Failed};
  if (key.subject.device || key.quantity != Quantity::Response || !counts_failures) return plain;
  const Estimate failed = find(answer.metrics, failures).value_or(Estimate());
  reading.counts_failures = failed.value >= negligible;
  if (!reading.counts_failures) return plain;
  if (!plain && failed.value <= 1 - share_of(key.statistic).value_or(1)) return std::nullopt;
  return with_failures(answer, key, plain.value_or(Estimate()), failed);
}

std::optional<Reading> read(const MetricKey& key, bool counts_failures, const results::Run& run) {
  std::optional<Reading> analytic;
  std::optional<Reading> simulated;
  const auto take = [&](const results::Answer& answer, Basis basis) -> std::optional<Reading> {
    Reading reading{key, name_of(key, *run.graph), {}, basis};
    const std::optional<Estimate> estimate = estimate_of(answer, reading, counts_failures);
    if (!estimate) return std::nullopt;
    reading.estimate = *estimate;
    if (estimate->exact) reading.basis = Basis::Exact;
    return reading;
  };
  // A steady state says nothing exact about a stretch of time from an empty system.
  const bool other_subject = run.simulated && run.simulated->status == Status::Ok && !run.simulated->steady_state;
  if (run.analytic && (!other_subject || run.analytic->of_trace)) analytic = take(*run.analytic, Basis::Approximate);
  if (run.simulated) simulated = take(*run.simulated, Basis::Simulated);
  return (analytic && analytic->basis == Basis::Exact) || !simulated ? analytic : simulated;
}

results::Judgement weigh(const lower::Condition& condition, const results::Run& run, bool counts_failures) {
  results::Judgement result;
  if (!run.has_answer()) {
    const results::Answer answer = run.failure();
    const bool unstable = answer.status != Status::Unsupported;
    result.verdict = unstable ? Verdict::Fails : Verdict::Undecided;
    result.reason =
        (unstable ? "there is no steady state: " : "the analytic engine cannot solve the model: ") + answer.reason;
    if (!run.analytic || !run.analytic->certainly_unstable)
      result.basis = run.simulated ? Basis::Simulated : Basis::Approximate;
    return result;
  }
  for (const MetricKey& key : condition.metrics) {
    const bool bounds_failures = std::ranges::count(condition.metrics, MetricKey{key.subject, Quantity::Failed}) > 0;
    const std::optional<Reading> reading = read(key, counts_failures && !bounds_failures, run);
    if (!reading)
      return {.reason = fmt::format("{} no value for {}", run.simulated ? "there is" : "the analytic engine has",
                                    name_of(key, *run.graph))};
    result.readings.push_back(*reading);
    result.basis = std::max(result.basis, reading->basis);
  }
  const graph::Expressions& exprs = run.graph->exprs;
  const std::vector<graph::ExprId> inputs = find_all(exprs, condition.expr, graph::Op::Input);
  graph::Evaluator<double> evaluator(exprs, condition.expr, inputs);
  const auto value_at = [&](std::optional<uint32_t> corner) {
    for (size_t i = 0; i < inputs.size(); ++i) {
      const uint32_t metric = exprs[inputs[i]].input;
      const Estimate& estimate = result.readings[metric].estimate;
      const stats::Interval ends = estimate.interval.value_or(stats::Interval{estimate.value, estimate.value});
      evaluator.set(i, !corner ? estimate.value : ((*corner >> metric & 1U) != 0 ? ends.high : ends.low));
    }
    return evaluator.evaluate();
  };
  result.value.value = value_at(std::nullopt);
  result.seems_to_hold = result.value.value != 0;
  stats::Interval range{result.value.value, result.value.value};
  result.verdict = result.seems_to_hold ? Verdict::Holds : Verdict::Fails;
  for (uint32_t corner = 0; corner < 1U << result.readings.size(); ++corner) {
    const double value = value_at(corner);
    range = {std::min(range.low, value), std::max(range.high, value)};
    if ((value != 0) != result.seems_to_hold) result.verdict = Verdict::TooClose;
  }
  if (range.low < range.high) result.value.interval = range;
  return result;
}

}  // namespace

results::Judgement judge(const lower::Condition& condition, const results::Run& run) {
  return weigh(condition, run, true);
}

results::Judgement evaluate(const lower::Condition& expression, const results::Run& run) {
  return weigh(expression, run, false);
}

bool is_settled(const results::Judgement& judgement, double precision) {
  return judgement.verdict != Verdict::TooClose || std::ranges::all_of(judgement.readings, [&](const Reading& reading) {
           const Estimate& estimate = reading.estimate;
           return !estimate.interval ||
                  estimate.interval->high - estimate.interval->low <= 2 * precision * estimate.value;
         });
}

}  // namespace headway::study
