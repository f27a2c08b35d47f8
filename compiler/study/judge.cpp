#include "compiler/study/judge.hpp"

#include <cmath>

#include "runtime/graph/intervals.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/results/failures.hpp"

namespace headway::study {
namespace {

using results::Basis;
using results::Estimate;
using results::MetricKey;
using results::Quantity;
using results::Reading;
using results::Statistic;
using results::Status;
using results::Verdict;
using stats::Interval;

enum class Failures : uint8_t { AsReported, InfinitelyLate };

std::optional<Reading> read(const MetricKey& key, Failures failures, const results::Run& run) {
  const auto take = [&](const results::Metrics& metrics, const results::Curves& curves,
                        Basis basis) -> std::optional<Reading> {
    const bool counts = failures == Failures::InfinitelyLate;
    const std::optional<Estimate> estimate = counts ? counting_failures(metrics, curves, key) : find(metrics, key);
    if (!estimate) return std::nullopt;
    return Reading{key, name_of(key, *run.graph), *estimate, estimate->exact ? Basis::Exact : basis,
                   counts && failures_behind(metrics, key).value >= results::negligible_failures};
  };
  std::optional<Reading> analytic;
  if (run.analytic) analytic = take(run.analytic->metrics, run.analytic->curves, Basis::Approximate);
  if (run.analytic && std::ranges::count(run.analytic->infinite, key) > 0)
    analytic = {key, name_of(key, *run.graph), {HUGE_VAL, true}, Basis::Exact};
  const bool answers = run.analytic && run.analytic->answers_the_question;
  if (!run.simulated || (answers && analytic && analytic->basis == Basis::Exact)) return analytic;
  if (run.simulated->repeated.contains(key)) {
    std::optional<Reading> repeated = take(run.simulated->repeated, {}, Basis::Simulated);
    if (repeated) repeated->repetitions = run.simulated->repetitions;
    return repeated;
  }
  const std::optional<Reading> simulated = take(run.simulated->metrics, run.simulated->curves, Basis::Simulated);
  return simulated || !answers ? simulated : analytic;
}

/// What a reading allows its true value to be.
struct Evidence {
  Interval range{0, HUGE_VAL};
  /// Why it is not bounded, as a clause.
  std::string lack{};
  /// A longer run would bound it.
  bool is_young = false;
};

Evidence evidence_of_one_history(const Reading& reading, const results::Simulated& run) {
  const double value = reading.estimate.value;
  if (!share_of(reading.key.statistic)) return {{value, value}};
  // A percentile is known to the width of a bucket, unless all times are the same.
  const auto of = [&](Statistic statistic) {
    return find(run.metrics, {reading.key.subject, reading.key.quantity, statistic}).value_or(reading.estimate).value;
  };
  const bool all_same = of(Statistic::Mean) >= of(Statistic::Max) * (1 - 1e-7);
  return {{all_same ? value : 0.992 * value, std::max(value, std::min(1.008 * value, of(Statistic::Max)))}};
}

Evidence evidence_of(const Reading& reading, const results::Run& run, Margin margin) {
  const auto& [value, exact, interval] = reading.estimate;
  if (reading.basis != Basis::Simulated && !run.analytic->answers_the_question)
    return {.lack = "theory does not cover a run that --requests, --duration or --warmup has cut; the simulator does"};
  if (reading.basis == Basis::Exact || !run.simulated) return {{value, value}};
  const results::Simulated& simulated = *run.simulated;
  if (reading.basis == Basis::Approximate)
    return {.lack = simulated.status == Status::Ok ? "the simulator has no value for it" : simulated.reason};
  if (interval && (margin == Margin::OneLook || std::isinf(value))) return {*interval};
  if (interval)
    return {{std::max(0.0, std::lerp(value, interval->low, 1.5)), value + (1.5 * (interval->high - value))}};
  if (!simulated.doubt.empty()) return {.lack = simulated.doubt};
  if (!is_random(*run.graph)) return evidence_of_one_history(reading, simulated);
  if (!simulated.steady_state)
    return {.lack = "one run gives it no interval, and the work cap allows too few repetitions", .is_young = true};
  if (reading.key.statistic == Statistic::Max)
    return {{value, HUGE_VAL}, "a longer run may always find a larger maximum; ask about a percentile"};
  const Quantity quantity = reading.key.quantity;
  if (quantity == Quantity::Arrived || quantity == Quantity::Completed || quantity == Quantity::Misses)
    return {.lack = "a count depends on the length of the run, which --duration would fix"};
  return {.lack = "the run has seen too few requests to give it an interval", .is_young = true};
}

/// A figure that only rounding keeps from a number in the condition is that number: 10 ms and 20 ms make 30 ms.
Interval snapped(Interval range, Basis basis, const std::vector<double>& numbers) {
  const double tolerance = basis == Basis::Simulated ? 1e-7 : 1e-13;
  for (const double number : numbers) {
    for (double* end : {&range.low, &range.high}) {
      if (std::abs(*end - number) <= tolerance * std::abs(number)) *end = number;
    }
  }
  return range;
}

results::Judgement without_answer(const results::Run& run) {
  const results::Answer answer = run.failure();
  results::Judgement result;
  if (answer.status == Status::Unsupported) {
    result.reason =
        (run.simulated ? "there is no answer: " : "the analytic engine cannot solve the model: ") + answer.reason;
  } else if (!run.simulated && !run.analytic->answers_the_question) {
    result.reason = "a run of fixed length needs the simulator";
  } else {
    result = {Verdict::Fails, false, Basis::Exact, {}, "there is no steady state: " + answer.reason};
  }
  if (!run.analytic || !run.analytic->certainly_unstable)
    result.basis = run.simulated ? Basis::Simulated : Basis::Approximate;
  return result;
}

struct Weighed {
  results::Judgement judgement;
  bool is_young = false;
};

Weighed weigh(const lower::Condition& condition, const results::Run& run, Failures failures, Margin margin) {
  if (!run.has_answer()) return {without_answer(run)};
  const graph::Expressions& exprs = run.graph->exprs;
  std::vector<double> numbers;
  for (const graph::ExprId id : find_all(exprs, condition.expr, graph::Op::Constant))
    numbers.push_back(exprs[id].value);
  Weighed weighed;
  results::Judgement& result = weighed.judgement;
  std::vector<Interval> values;
  std::vector<Interval> ranges;
  for (const MetricKey& key : condition.metrics) {
    const bool bounds_failures = std::ranges::count(condition.metrics, MetricKey{key.subject, Quantity::Failed}) > 0;
    const std::optional<Reading> reading = read(key, bounds_failures ? Failures::AsReported : failures, run);
    if (!reading) {
      if (run.simulated && run.simulated->status != Status::Ok) return {without_answer(run)};
      return {{.reason = fmt::format("{} no value for {}", run.simulated ? "there is" : "the analytic engine has",
                                     name_of(key, *run.graph))}};
    }
    const Evidence evidence = evidence_of(*reading, run, margin);
    values.push_back(snapped({reading->estimate.value, reading->estimate.value}, reading->basis, numbers));
    ranges.push_back(snapped(evidence.range, reading->basis, numbers));
    result.readings.push_back(*reading);
    result.basis = std::max(result.basis, reading->basis);
    if (result.doubt.empty()) result.doubt = evidence.lack;
    weighed.is_young = weighed.is_young || evidence.is_young;
  }
  result.value.value = range_over(exprs, condition.expr, values).low;
  result.seems_to_hold = result.value.value != 0;
  const Interval range = range_over(exprs, condition.expr, ranges);
  if (range.low == range.high) {
    result.verdict = result.seems_to_hold ? Verdict::Holds : Verdict::Fails;
    result.doubt.clear();
  } else if (result.doubt.empty()) {
    result.verdict = Verdict::TooClose;
    if (is_random(*run.graph)) result.value.interval = range;
  }
  return weighed;
}

}  // namespace

results::Judgement judge(const lower::Condition& condition, const results::Run& run, Margin margin) {
  return weigh(condition, run, Failures::InfinitelyLate, margin).judgement;
}

results::Judgement evaluate(const lower::Condition& expression, const results::Run& run) {
  return weigh(expression, run, Failures::AsReported, Margin::OneLook).judgement;
}

bool is_settled(const lower::Condition& condition, const results::Run& run, double precision) {
  const auto [judgement, is_young] = weigh(condition, run, Failures::InfinitelyLate, Margin::ManyLooks);
  if (judgement.verdict == Verdict::Undecided) return !is_young;
  return judgement.verdict != Verdict::TooClose || std::ranges::all_of(judgement.readings, [&](const Reading& reading) {
           const auto& [value, exact, interval] = reading.estimate;
           return !interval || interval->low == interval->high ||
                  (std::isfinite(interval->high) && interval->high - interval->low <= 2 * precision * value);
         });
}

}  // namespace headway::study
