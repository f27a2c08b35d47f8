#include "compiler/check/metrics.hpp"

#include "compiler/check/expectations.hpp"
#include "runtime/results/metric_names.hpp"

namespace headway::check {

namespace {

TermId reject_percentile(Context& context, const syntax::Name& name, std::string_view word) {
  const std::string_view digits = word.substr(1);
  std::string advice = "it can have at most nine digits";
  if (digits.find_first_not_of('0') == std::string_view::npos) advice = "a percentile lies above 0, as 'p1' does";
  if (digits.starts_with("100")) advice = "the largest value is 'max'";
  return context.reject(Problem::UnknownName, name.span, fmt::format("there is no percentile '{}'", word), advice);
}

TermId reject_metric(Context& context, const syntax::Name& name) {
  const std::string start = name.text.substr(0, name.text.rfind('.'));
  const std::string last = name.text.substr(start.size() + 1);
  if (results::looks_like_percentile(last) && results::parse_quantity(start + ".p50"))
    return reject_percentile(context, name, last);
  if (last == "within") {
    return context.reject(Problem::UnknownName, name.span, fmt::format("there is no metric '{}'", name.text),
                          "'within' follows 'response', 'wait' or 'elapsed', as in web.response.within(300 ms)");
  }
  std::vector<std::string> similar;
  for (const std::string& ending : results::quantity_names()) {
    size_t cut = name.text.rfind('.');
    if (ending.find('.') != std::string::npos && name.text.find('.') < cut) cut = name.text.rfind('.', cut - 1);
    similar.push_back(name.text.substr(0, cut + 1) + ending);
  }
  const bool lacks_statistic = results::parse_quantity(name.text + ".mean").has_value();
  context.diagnostics.report(Problem::UnknownName, name.span, fmt::format("there is no metric '{}'", name.text))
      .suggest(lacks_statistic ? "" : name.text, similar,
               lacks_statistic ? "add a statistic, such as '.mean' or '.p99'"
                               : "a metric ends in a quantity, such as 'utilization' or 'response.p99'");
  return context.broken(name.span);
}

TermId metric_of_state(Context& context, const syntax::Name& name, TermId value, std::optional<Target> member) {
  if (!name.text.ends_with(".mean") && !name.text.ends_with(".max")) {
    return context.reject(Problem::UnknownName, name.span, fmt::format("there is no metric '{}'", name.text),
                          "a state has 'mean' and 'max'");
  }
  return context.add({.kind = TermKind::Metric,
                      .type = context.type(value).sort == Sort::Condition ? types::plain : context.type(value),
                      .span = name.span,
                      .text = name.text,
                      .target = std::move(member),
                      .variables = {Variable::Metric}});
}

}  // namespace

TermId check_metric(Context& context, ExpressionChecker& expressions, const syntax::Expr& expr, const Scope& scope) {
  syntax::Name name = expr.name;
  const std::optional<NamedPlace> place = expressions.find_place(expr.segments, scope);
  if (place && place->name.empty()) return context.broken(expr.span);
  // In a step or a component the subject may be a parameter or a part, and its member may vary.
  const bool is_relative = place && (scope.place || scope.device);
  if (is_relative) {
    name.text = place->name;
    for (const syntax::Segment& segment : std::span(expr.segments).subspan(place->segments))
      name.text += "." + segment.name.text;
  }
  const std::optional<Target> member = is_relative ? place->target : std::nullopt;
  if (place && place->is_device && place->target && context.state_types.contains(place->target->device)) {
    const TermId value = expressions.read_state(*place->target, expr.span);
    return place->segments == expr.segments.size() ? value : metric_of_state(context, name, value, member);
  }
  const std::optional<results::MetricKey> key = results::parse_quantity(name.text);
  if (!key) return reject_metric(context, name);
  Term term{.kind = TermKind::Metric,
            .type = types::number(scale_of(*key).dimension),
            .span = expr.span,
            .text = name.text,
            .target = member,
            .variables = {Variable::Metric}};
  if (key->statistic.kind == graph::Statistic::Within) {
    if (expr.arguments.size() != 1 || expr.arguments.front().name)
      return context.reject(Problem::WrongType, expr.span, "'within' takes one time",
                            "write, for example, within(300 ms)");
    const TermId time = expressions.check(expr.arguments.front().value, scope);
    term.operands = {expect_value(context, time, types::number(dimensions::time), "the limit of within()")};
  } else if (expr.span != name.span) {
    return context.reject(Problem::WrongType, expr.span, fmt::format("'{}' takes no arguments", name.text));
  }
  return context.add(std::move(term));
}

bool is_own_metric(const Context& context, const syntax::Name& name) {
  const auto* entry = context.values.find(name);
  return entry != nullptr &&
         std::ranges::any_of(context.tree.metrics, [&](const auto& metric) { return &metric == entry->meaning; });
}

void check_own_metrics(Context& context, ExpressionChecker& expressions) {
  for (const syntax::ValueDeclaration& metric : context.tree.metrics) {
    if (const auto* place = context.places.find(metric.name)) {
      context.diagnostics
          .report(Problem::DuplicateName, metric.name.span, fmt::format("'{}' is declared twice", metric.name.text))
          .label(place->span, "the other is here");
    }
    const TermId value = expressions.value_of(metric);
    context.model.metrics.push_back(
        {metric.name, expect_value(context, value, types::any_number, "a metric", {Variable::Metric})});
  }
}

}  // namespace headway::check
