// Values that change in the course of a run.
//
//   servers = 1 + cycle([0, 2], [8 h, 16 h])
//
// becomes the formula 1 + pick(phase, 0, 2). It reads no state, so its values are known: 1 and 3.
#include <fmt/core.h>

#include "compiler/lower/evaluation.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/graph/evaluator.hpp"

namespace headway::lower {

Evaluation& Evaluation::for_part_of(std::optional<graph::DeviceId> component) {
  component_ = component;
  return *this;
}

std::optional<graph::ExprId> Evaluation::own_member_of(graph::DeviceId component) {
  graph::ExprBuilder& build = context_.build;
  double each = 1;
  for (std::optional<graph::DeviceId> id = component_; id; id = context_.model.devices[*id].owner) {
    if (id == component)
      return build.unary(graph::Op::Floor, build.divide(build.input(graph::Level::member_input), build.constant(each)));
    each *= context_.graph.devices[*id].each();
  }
  return std::nullopt;
}

graph::ExprId Evaluation::cycle(const check::Term& call) {
  std::vector<graph::ExprId> values;
  for (const check::TermId item : resolve(call.operands[0]).operands) values.push_back(lower(item));
  const std::vector<double> durations = fixed_list(call.operands[1], "a duration", Allowed::above(0));
  if (values.empty() || values.size() != durations.size()) {
    context_.fail(Problem::BadArguments, call.span,
                  fmt::format("cycle() needs one or more values and a duration for each, but has {} and {}",
                              values.size(), durations.size()));
  }
  if (!durations_.empty() && durations_ != durations)
    context_.fail(Problem::BadArguments, call.span, "the cycles in one value must have the same durations");
  durations_ = durations;
  return context_.build.pick(context_.build.input(graph::Level::phase_input), values);
}

graph::Level Evaluation::level(check::TermId id, graph::Role role, std::string_view what, const Allowed& allowed) {
  const graph::Expressions& exprs = context_.graph.exprs;
  graph::Level result{formula(id, role), std::move(durations_)};
  result.formula.limit = allowed.high;
  if (!find_all(exprs, result.formula.expr, graph::Op::Draw).empty()) {
    context_.fail(Problem::NotFixed, result.formula.span,
                  fmt::format("{} must be fixed, or follow a cycle or states, but this is random", what));
  }
  if (!find_all(exprs, result.formula.expr, graph::Op::Cell).empty()) {
    if (result.durations.size() <= limits::phases) return result;
    context_.fail(
        Problem::OverLimit, result.formula.span,
        fmt::format("a cycle that is combined with states can have at most {} phases", format_count(limits::phases)));
  }
  const std::vector<graph::ExprId> phases = find_all(exprs, result.formula.expr, graph::Op::Input);
  graph::Evaluator<double> evaluator(exprs, result.formula.expr, phases);
  for (size_t phase = 0; phase < std::max<size_t>(1, result.durations.size()); ++phase) {
    for (size_t i = 0; i < phases.size(); ++i) evaluator.set(i, static_cast<double>(phase));
    result.values.push_back(require(evaluator.evaluate(), id, what, allowed));
  }
  return result;
}

}  // namespace headway::lower
