#include "compiler/lower/questions.hpp"

#include <cmath>

#include "compiler/lower/evaluation.hpp"
#include "compiler/lower/metrics.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/base/text.hpp"

namespace headway::lower {
namespace {

std::string text_of(const Context& context, Span span) { return abbreviated(context.sources.text(span), 1000); }

Condition lower_condition(Context& context, check::TermId term) {
  constexpr size_t most_metrics = 12;
  const Span span = context.term(term).span;
  auto [expr, metrics] = lower_with_metrics(context, term);
  if (metrics.size() > most_metrics)
    context.fail(Problem::OverLimit, span, fmt::format("a condition can use at most {} metrics", most_metrics));
  return {text_of(context, span), expr, std::move(metrics)};
}

Range lower_range(Context& context, const check::Axis& axis) {
  const check::TermId last = axis.last.value_or(axis.values);
  Evaluation evaluation(context);
  Range range{evaluation.fixed(axis.values, "the start of a range", Allowed::any()),
              evaluation.fixed(last, "the end of a range", Allowed::any()), std::nullopt};
  if (range.high < range.low)
    context.fail(Problem::OutOfRange, context.term(last).span, "this range ends before it starts",
                 "put the smaller value first");
  if (axis.step) range.step = evaluation.fixed(*axis.step, "the step", Allowed::above(0));
  if (range.step && range.count() > 1e15)
    context.fail(Problem::OverLimit, context.term(last).span, "this range has too many steps");
  return range;
}

[[noreturn]] void too_many_points(Context& context, Span span) {
  context.fail(Problem::OverLimit, span,
               fmt::format("the sweeps can have at most {} points in all", format_count(limits::sweep_points)));
}

std::vector<check::Change> values_of(Context& context, const check::Axis& axis) {
  std::vector<check::Change> values;
  for (const syntax::ExprId item : axis.items) values.push_back({axis.name, item});
  if (axis.last) {
    Range range = lower_range(context, axis);
    const bool counts = context.term(*axis.last).type.dimension == dimensions::none && range.high - range.low != 1 &&
                        range.low == std::floor(range.low) && range.high == std::floor(range.high);
    if (!range.step) range.step = counts || range.high == range.low ? 1 : (range.high - range.low) / 10;
    if (range.count() > limits::sweep_points) too_many_points(context, axis.name.span);
    for (size_t i = 0; i < static_cast<size_t>(range.count()); ++i)
      values.push_back({axis.name, range.at(static_cast<double>(i))});
  } else if (values.empty()) {
    for (const double value : Evaluation(context).fixed_list(axis.values, "a value of a sweep", Allowed::any()))
      values.push_back({axis.name, value});
  }
  if (values.empty()) context.fail(Problem::OutOfRange, context.term(axis.values).span, "there are no values to sweep");
  return values;
}

Dimension dimension_of(const Context& context, const check::Axis& axis) {
  const std::optional<Dimension> of_last = context.term(axis.last.value_or(axis.values)).type.dimension;
  return of_last.value_or(context.term(axis.values).type.dimension.value_or(dimensions::none));
}

Fit lower_fit(Context& context, const check::Calibration& fit) {
  if (fit.axes.size() > limits::fitted_parameters)
    context.fail(Problem::OverLimit, fit.span,
                 fmt::format("a fit can have at most {} params", limits::fitted_parameters));
  Fit result{text_of(context, fit.span), fit.span};
  for (const check::Axis& axis : fit.axes)
    result.unknowns.push_back({axis.name, dimension_of(context, axis), lower_range(context, axis)});
  graph::DataFile table;
  for (const auto& [parameter, value] : fit.settings)
    result.settings.push_back({parameter, Evaluation(context, table).formula(value, graph::Role::Number)});
  for (const auto& [metric, measured] : fit.targets)
    result.targets.push_back(
        {lower_condition(context, metric), Evaluation(context, table).formula(measured, graph::Role::Number)});
  graph::DataFile conditions;
  if (fit.where) result.where = Evaluation(context, conditions).formula(*fit.where, graph::Role::Number);
  result.where_columns = conditions.columns;
  Evaluation evaluation(context);
  const check::Term& files = evaluation.resolve(fit.files);
  for (const check::TermId name : files.type.is_list ? files.operands : std::vector{fit.files})
    result.files.push_back({evaluation.data_file(name).path, table.columns});
  return result;
}

}  // namespace

double Range::count() const { return std::floor(((high - low) / step.value_or(1)) + 1e-9) + 1; }

// Rounded, so that three steps of 0.1 are 0.3.
double Range::at(double index) const { return std::stod(fmt::format("{:.15g}", low + (index * step.value_or(1)))); }

Questions lower_questions(Context& context) {
  lower_own_metrics(context);
  Questions questions;
  size_t points = 0;
  for (const check::Sweep& sweep : context.model.sweeps) {
    attempt([&] {
      Sweep lowered{sweep.span};
      size_t combinations = 1;
      for (const check::Axis& axis : sweep.axes) {
        combinations *= lowered.axes.emplace_back(values_of(context, axis)).size();
        if (points + combinations > limits::sweep_points) too_many_points(context, sweep.span);
      }
      points += combinations;
      questions.sweeps.push_back(std::move(lowered));
    });
  }
  for (const check::Find& find : context.model.finds) {
    attempt([&] {
      questions.finds.push_back({text_of(context, find.span), find.seeks_most, find.axis.name,
                                 dimension_of(context, find.axis), lower_range(context, find.axis), find.scenario,
                                 lower_condition(context, find.condition)});
    });
  }
  for (const check::Calibration& fit : context.model.fits)
    attempt([&] { questions.fits.push_back(lower_fit(context, fit)); });
  for (const check::TermId expect : context.model.expects)
    attempt([&] { questions.expects.push_back(lower_condition(context, expect)); });
  for (const check::TermId query : context.model.queries) {
    attempt([&] {
      const check::Term& term = context.term(query);
      const Condition value = lower_condition(context, query);
      const std::optional<graph::MetricKey> metric = metric_named(context, term);
      questions.queries.push_back({value, term.type.dimension.value_or(dimensions::none),
                                   term.type.sort == check::Sort::Condition, metric && scale_of(*metric).is_share});
    });
  }
  return questions;
}

}  // namespace headway::lower
