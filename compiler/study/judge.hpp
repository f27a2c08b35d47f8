// Decides a condition from the results of a run.
#pragma once

#include "compiler/lower/questions.hpp"
#include "runtime/results/study.hpp"

namespace headway::study {

/// Each metric is taken from the analytic engine where it is exact, and otherwise from the simulator if that has run.
/// The condition holds, or fails, only if it does so at both ends of every interval. With no steady state it fails.
results::Judgement judge(const lower::Condition& condition, const results::Run& run);

/// Likewise for any expression, but with response times as they are reported, whatever share of requests fails.
results::Judgement evaluate(const lower::Condition& expression, const results::Run& run);

/// Whether simulating for longer is of no use: the verdict is clear, or the metrics are known to this precision.
bool is_settled(const results::Judgement& judgement, double precision);

}  // namespace headway::study
