// Decides a condition from the results of a run. A verdict needs evidence for every figure that bears on it: exact
// theory for the same question, an interval, or a simulation with nothing random in it.
#pragma once

#include "compiler/lower/questions.hpp"
#include "runtime/results/study.hpp"

namespace headway::study {

/// How far a simulated figure must be from its limit.
enum class Margin : uint8_t {
  /// Beyond its 95% interval.
  OneLook,
  /// Half as far again. Whoever looks until the verdict is clear, or at many values, would otherwise err too often.
  ManyLooks,
};

/// Each metric is taken from the analytic engine where it is exact, and otherwise from the simulator if that was asked.
/// The condition holds, or fails, only if it does so throughout the intervals. With no steady state it fails.
results::Judgement judge(const lower::Condition& condition, const results::Run& run, Margin margin = Margin::OneLook);

/// Likewise for any expression, but with response times as they are reported, whatever share of requests fails.
results::Judgement evaluate(const lower::Condition& expression, const results::Run& run);

/// Whether simulating for longer is of no use: the verdict is clear, the metrics are known to this precision, or no run
/// would give them an interval.
bool is_settled(const lower::Condition& condition, const results::Run& run, double precision);

}  // namespace headway::study
