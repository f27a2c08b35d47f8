#include "compiler/lower/sources.hpp"

#include <algorithm>

#include <fmt/core.h>
#include "compiler/lower/evaluation.hpp"
#include "compiler/lower/traces.hpp"
#include "runtime/base/hash.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::lower {
namespace {

using graph::Role;
using Source = decltype(graph::Workload::source);

Source bursts(Evaluation& evaluation, const check::Term& call, std::string_view workload) {
  const graph::Modulated source{evaluation.fixed_list(call.operands[0], "a rate", Allowed::at_least(0)),
                                evaluation.fixed_list(call.operands[1], "a duration", Allowed::above(0)), true,
                                graph::StreamKey{hash_text(workload)}};
  if (source.rates.empty() || source.rates.size() != source.durations.size()) {
    evaluation.context().fail(Problem::BadArguments, call.span,
                              fmt::format("mmpp() needs one or more rates and a duration for each, but has {} and {}",
                                          source.rates.size(), source.durations.size()));
  }
  return std::ranges::max(source.rates) == 0 ? Source(graph::Idle{}) : source;
}

Source poisson(Evaluation& evaluation, const check::Term& call, std::string_view workload) {
  const graph::Level level =
      evaluation.level(call.operands[0], Role::Rate, "the rate of poisson()", Allowed::at_least(0));
  const graph::StreamKey stream{hash_text(workload)};
  if (level.values.empty()) return graph::Controlled{level, stream};
  const double rate = level.most();
  if (rate == 0) return graph::Idle{};
  if (!level.durations.empty()) return graph::Modulated{level.values, level.durations, false, stream};
  graph::ExprBuilder& build = evaluation.context().build;
  const graph::ExprId gap = evaluation.draw({graph::Family::Exponential}, call.span);
  return graph::Renewal{{build.multiply(build.constant(1 / rate), gap), Role::Time, call.span}};
}

Source every(Evaluation& evaluation, const check::Term& call) {
  const graph::Formula gap = evaluation.formula(call.operands[0], Role::Time);
  Context& context = evaluation.context();
  if (graph::constant_value(context.graph.exprs, gap.expr) == 0) {
    context.fail(Problem::NoTimePasses, gap.span, "with no gap between arrivals, time would never advance",
                 "for a burst, write at([0 s, 0 s, ...])");
  }
  return graph::Renewal{gap};
}

Source at(Evaluation& evaluation, const check::Term& call) {
  std::vector<double> times = evaluation.fixed_list(call.operands[0], "an arrival time", Allowed::at_least(0));
  if (times.empty()) return graph::Idle{};
  std::ranges::sort(times);
  for (double& time : times) time = std::abs(time);  // Minus zero would sort after every other time in the kernel.
  return graph::Schedule{times};
}

}  // namespace

std::optional<graph::Formula> lower_at_once(Context& context, const check::Workload& workload,
                                            const graph::Workload& lowered) {
  const std::optional<check::TermId> term = workload.properties.find(check::load::at_once);
  if (!term) return std::nullopt;
  const Span span = context.term(*term).span;
  if (const auto* trace = std::get_if<graph::Trace>(&lowered.source); trace != nullptr && !trace->time)
    context.fail(Problem::ConflictingProperties, span, "'at_once' needs arrivals, but this trace has no times");
  const graph::ExprId count = Evaluation(context, {}, combine_hash(hash_text(workload.name), hash_text("at_once")))
                                  .bounded(*term, "'at_once'", Allowed::count(1, limits::copies));
  if (graph::constant_value(context.graph.exprs, count) == 1) return std::nullopt;
  return graph::Formula{count, Role::Requests, span};
}

Source lower_source(Context& context, const check::Workload& workload) {
  Evaluation evaluation(context, {}, hash_text(workload.name));
  if (workload.period) {
    const double period = evaluation.fixed(*workload.period, "the period of every()", Allowed::above(0));
    return graph::Periodic{{context.build.constant(period), Role::Time, context.term(*workload.period).span}};
  }
  if (const auto users = workload.properties.find(check::load::users)) {
    const auto count = static_cast<uint32_t>(evaluation.fixed(*users, "'users'", Allowed::count(0, limits::users)));
    const auto think = workload.properties.find(check::load::think);
    const graph::Formula pause = think ? evaluation.formula(*think, Role::Time)
                                       : graph::Formula{context.build.constant(0), Role::Time, workload.span};
    return count == 0 ? Source(graph::Idle{}) : graph::Users{count, pause};
  }
  const check::Term& call = evaluation.resolve(workload.properties.at(check::load::arrivals));
  switch (call.function) {
    case check::Function::Poisson: return poisson(evaluation, call, workload.name);
    case check::Function::Mmpp: return bursts(evaluation, call, workload.name);
    case check::Function::Every: return every(evaluation, call);
    case check::Function::At: return at(evaluation, call);
    case check::Function::Trace: return lower_trace(evaluation, call, workload);
    default: report_broken_invariant("the checker takes only an arrival process for 'arrivals'");
  }
}

}  // namespace headway::lower
