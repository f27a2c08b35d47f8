#include "compiler/study/judge.hpp"

#include <cmath>

#include "runtime/graph/intervals.hpp"
#include "runtime/graph/queries.hpp"
#include "runtime/results/failures.hpp"
#include "runtime/results/own_metrics.hpp"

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
  if (interval) {
    const double most = reading.key.statistic.kind == Statistic::Within ? 1 : HUGE_VAL;
    return {{std::max(0.0, std::lerp(value, interval->low, 1.5)),
             std::min(most, value + (1.5 * (interval->high - value)))}};
  }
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

/// A share near 0 or 1 is judged by its distance from there. Were the tail exponential, this would be the same
/// precision in the time at which that share is reached.
double allowed_error(const Reading& reading, double precision) {
  const double value = reading.estimate.value;
  if (reading.key.statistic.kind != Statistic::Within) return precision * value;
  const double tail = std::min(value, 1 - value);
  return tail > 0 ? precision * tail * std::max(1.0, -std::log(tail)) : 0;
}

/// Weighs expressions of the metrics of one run.
class Weigher {
 public:
  Weigher(const results::Run& run, Margin margin) : run_(run), graph_(*run.graph), margin_(margin) {}

  results::Judgement judge(const lower::Condition& condition, Failures failures) {
    if (!run_.has_answer()) return without_answer(run_);
    Weighed weighed = weigh(condition.expr, condition.metrics, failures);
    results::Judgement& result = weighed.judgement;
    if (!result.reason.empty())
      return run_.simulated && run_.simulated->status != Status::Ok ? without_answer(run_) : result;
    result.seems_to_hold = result.value.value != 0;
    if (weighed.range.low == weighed.range.high) {
      result.verdict = result.seems_to_hold ? Verdict::Holds : Verdict::Fails;
      result.doubt.clear();
    } else if (result.doubt.empty()) {
      result.verdict = Verdict::TooClose;
      if (is_random(graph_)) result.value.interval = weighed.range;
    }
    return result;
  }

  /// A longer run would bound a figure that it has weighed.
  bool is_young() const { return is_young_; }

  /// Of all that it has read from the engines, also through the model's own metrics.
  bool is_precise(double precision) const {
    return std::ranges::all_of(taken_, [&](const Reading& reading) {
      const std::optional<Interval>& interval = reading.estimate.interval;
      return !interval || interval->low == interval->high ||
             (std::isfinite(interval->high) && interval->high - interval->low <= 2 * allowed_error(reading, precision));
    });
  }

 private:
  /// It has no verdict yet. That of one metric has one reading.
  struct Weighed {
    results::Judgement judgement{};
    Interval range{};
  };

  Weighed lacking(const MetricKey& key) const {
    return {{.reason = fmt::format("{} no value for {}", run_.simulated ? "there is" : "the analytic engine has",
                                   name_of(key, graph_))}};
  }

  Weighed weigh_measured(const MetricKey& key, Failures failures) {
    const std::optional<Reading> reading = read(key, failures, run_);
    if (!reading) return lacking(key);
    const Evidence evidence = evidence_of(*reading, run_, margin_);
    is_young_ = is_young_ || evidence.is_young;
    taken_.push_back(*reading);
    return {{.readings = {*reading}, .doubt = evidence.lack}, evidence.range};
  }

  /// It has one value wherever it is used, so only its own expression decides how failures count.
  Weighed weigh_own(const graph::OwnMetric& metric) {
    if (const auto known = own_.find(metric.key); known != own_.end()) return known->second;
    Weighed weighed = weigh(metric.expr, metric.inputs, Failures::InfinitelyLate);
    results::Judgement& inner = weighed.judgement;
    if (!inner.reason.empty()) return weighed;
    Reading reading{metric.key, metric.name, {}, inner.basis};
    std::vector<Estimate> inputs;
    for (const Reading& input : inner.readings) {
      inputs.push_back(input.estimate);
      reading.counts_failures = reading.counts_failures || input.counts_failures;
      reading.repetitions = std::max(reading.repetitions, input.repetitions);
    }
    const std::optional<Estimate> estimate = results::combine(graph_, metric, inputs);
    if (!estimate) return lacking(metric.key);
    reading.estimate = *estimate;
    inner.readings = {reading};
    return own_[metric.key] = weighed;
  }

  Weighed weigh(graph::ExprId expr, const std::vector<MetricKey>& metrics, Failures failures) {
    std::vector<double> numbers;
    for (const graph::ExprId id : find_all(graph_.exprs, expr, graph::Op::Constant))
      numbers.push_back(graph_.exprs[id].value);
    results::Judgement result;
    std::vector<Interval> values;
    std::vector<Interval> ranges;
    for (const MetricKey& key : metrics) {
      const Failures counted = results::bounds_failures(graph_, metrics, key.subject) ? Failures::AsReported : failures;
      const Weighed input =
          key.quantity == Quantity::Own ? weigh_own(graph_.own_metrics[key.own.id]) : weigh_measured(key, counted);
      if (!input.judgement.reason.empty()) return {{.reason = input.judgement.reason}};
      const Reading& reading = result.readings.emplace_back(input.judgement.readings.front());
      values.push_back(snapped({reading.estimate.value, reading.estimate.value}, reading.basis, numbers));
      ranges.push_back(snapped(input.range, reading.basis, numbers));
      result.basis = std::max(result.basis, reading.basis);
      if (result.doubt.empty()) result.doubt = input.judgement.doubt;
    }
    result.value.value = range_over(graph_.exprs, expr, values).low;
    return {result, range_over(graph_.exprs, expr, ranges)};
  }

  const results::Run& run_;
  const graph::Graph& graph_;
  Margin margin_;
  bool is_young_ = false;
  std::vector<Reading> taken_;
  std::map<MetricKey, Weighed> own_;
};

}  // namespace

results::Judgement judge(const lower::Condition& condition, const results::Run& run, Margin margin) {
  return Weigher(run, margin).judge(condition, Failures::InfinitelyLate);
}

results::Judgement evaluate(const lower::Condition& expression, const results::Run& run) {
  return Weigher(run, Margin::OneLook).judge(expression, Failures::AsReported);
}

bool is_settled(const lower::Condition& condition, const results::Run& run, double precision) {
  Weigher weigher(run, Margin::ManyLooks);
  const Verdict verdict = weigher.judge(condition, Failures::InfinitelyLate).verdict;
  if (verdict == Verdict::Undecided) return !weigher.is_young();
  return verdict != Verdict::TooClose || weigher.is_precise(precision);
}

}  // namespace headway::study
