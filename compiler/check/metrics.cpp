#include "compiler/check/metrics.hpp"

#include "compiler/check/expectations.hpp"
#include "runtime/results/metric_names.hpp"

namespace headway::check {

TermId check_metric(Context& context, ExpressionChecker& /*expressions*/, const syntax::Expr& expr,
                    const Scope& /*scope*/) {
  const syntax::Name& name = expr.name;
  if (expr.span != name.span)
    return context.reject(Problem::WrongType, expr.span, fmt::format("'{}' takes no arguments", name.text));
  if (const std::optional<results::MetricKey> key = results::parse_quantity(name.text)) {
    return context.add({.kind = TermKind::Metric,
                        .type = types::number(spec_of(key->quantity).dimension),
                        .span = name.span,
                        .text = name.text,
                        .variables = {Variable::Metric}});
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
