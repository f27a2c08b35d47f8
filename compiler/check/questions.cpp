#include "compiler/check/questions.hpp"

#include "compiler/check/expectations.hpp"
#include "compiler/check/instance.hpp"
#include "compiler/check/metrics.hpp"

namespace headway::check {
namespace {

class QuestionChecker {
 public:
  QuestionChecker(Context& context, ExpressionChecker& expressions)
      : context_(context), expressions_(expressions), scenarios_(context.sources), fitted_(context.sources) {}

  void declare_scenario(size_t index) {
    const syntax::Scenario& scenario = context_.tree.scenarios[index];
    if (scenario.name.text == "base" || scenario.name.text == "sweep") {
      context_.diagnostics
          .report(Problem::DuplicateName, scenario.name.span,
                  fmt::format("results use the name '{}' for other runs", scenario.name.text))
          .help("give this scenario another name");
    }
    scenarios_.declare(scenario.name, index, context_.diagnostics);
  }

  void scenario(const syntax::Scenario& scenario) {
    Names<bool> set(context_.sources);
    reject_parts(context_, scenario.body);
    for (const syntax::Property& let : scenario.body.lets)
      context_.diagnostics.report(Problem::MisplacedValue, let.name.span,
                                  "a scenario sets params, and declares nothing");
    for (const syntax::Property& property : scenario.body.properties) {
      set.declare(property.name, true, context_.diagnostics);
      if (const auto* parameter = expressions_.parameter_named(property.name))
        expressions_.changed(expressions_.value_of(*parameter), {property.name, property.value});
    }
  }

  Sweep sweep(const syntax::Sweep& sweep) {
    Sweep result{sweep.span};
    Names<bool> swept(context_.sources);
    for (const syntax::Axis& each : sweep.axes) {
      swept.declare(each.name, true, context_.diagnostics);
      result.axes.push_back(axis(each));
    }
    return result;
  }

  Find find(const syntax::Find& find) {
    if (find.goal.text != "min" && find.goal.text != "max") {
      context_.diagnostics.report(Problem::UnexpectedToken, find.goal.span,
                                  fmt::format("expected 'min' or 'max', but found '{}'", find.goal.text));
    }
    require_range(find.axis, "find");
    const auto* under = find.scenario ? scenarios_.find(*find.scenario) : nullptr;
    if (find.scenario && under == nullptr) context_.report_unknown(*find.scenario, "scenario", scenarios_.all());
    return {find.span, find.goal.text == "max", axis(find.axis),
            under != nullptr ? std::optional(under->meaning) : std::nullopt,
            condition(find.condition, "what follows 'where'")};
  }

  Calibration fit(const syntax::Fit& fit) {
    const TermId files = expressions_.check(fit.files);
    const Type names = context_.type(files).is_list ? types::list_of(types::text) : types::text;
    Calibration result{fit.span, expect_value(context_, files, names, "what follows 'to'")};
    if (fit.where) {
      result.where = expect_value(context_, expressions_.check(*fit.where), types::condition, "what follows 'where'",
                                  {Variable::Column});
    }
    Names<bool> used(context_.sources);
    for (const syntax::Axis& each : fit.axes) {
      require_range(each, "fit");
      fitted_.declare(each.name, true, context_.diagnostics);
      used.declare(each.name, true, context_.diagnostics);
      result.axes.push_back(axis(each));
    }
    const size_t errors_before = context_.diagnostics.error_count();
    for (const syntax::Fit::Pairing& pairing : fit.pairings) pair(pairing, used, result);
    if (result.targets.empty() && context_.diagnostics.error_count() == errors_before) {
      context_.diagnostics.report(Problem::MissingProperty, fit.span, "this fit has no metric to match")
          .help("add one, as in 'clients.throughput = column(\"iops\") / s'");
    }
    return result;
  }

  TermId condition(syntax::ExprId expr, std::string_view what) {
    return expect_value(context_, expressions_.check(expr), types::condition, what, {Variable::Metric});
  }

 private:
  void require_range(const syntax::Axis& axis, std::string_view question) {
    if (axis.last) return;
    context_.diagnostics
        .report(Problem::WrongType, context_.tree.exprs[axis.values].span,
                fmt::format("'{}' searches a range", question))
        .help("write, for example, '1 .. 100' or '4 .. 48 step 2'");
  }

  void pair(const syntax::Fit::Pairing& pairing, Names<bool>& used, Calibration& fit) {
    const syntax::Expr& left = context_.tree.exprs[pairing.left];
    const auto from_row = [&](const Type& wanted) {
      const std::string what = fmt::format("'{}'", left.name.text);
      return expect_value(context_, expressions_.check(pairing.right), wanted, what, {Variable::Column});
    };
    if (left.kind == syntax::ExprKind::Metric ||
        (left.kind == syntax::ExprKind::Reference && is_own_metric(context_, left.name))) {
      const TermId metric = expressions_.check(pairing.left);
      fit.targets.push_back({metric, from_row(Type(context_.type(metric)))});
    } else if (left.kind != syntax::ExprKind::Reference) {
      context_.diagnostics.report(Problem::WrongType, left.span, "expected a param or a metric before the '='");
    } else if (const auto* parameter = expressions_.parameter_named(left.name)) {
      used.declare(left.name, true, context_.diagnostics);
      const Type type = context_.type(expressions_.value_of(*parameter));
      if (type.is_list || (type.sort != Sort::Number && type.sort != Sort::Condition && type.sort != Sort::Broken)) {
        context_.diagnostics.report(Problem::WrongType, left.span, "a row can set only a number or a condition");
        return;
      }
      fit.settings.push_back({left.name, from_row(type)});
    }
  }

  Axis axis(const syntax::Axis& axis) {
    const syntax::Expr& values = context_.tree.exprs[axis.values];
    const syntax::ValueDeclaration* parameter = expressions_.parameter_named(axis.name);
    if (parameter == nullptr) return {axis.name, context_.broken(values.span)};
    const TermId before = expressions_.value_of(*parameter);
    const Type type = context_.type(before);
    if (!axis.last && values.kind == syntax::ExprKind::List && !values.operands.empty()) {
      for (const syntax::ExprId item : values.operands) expressions_.changed(before, {axis.name, item});
      return {.name = axis.name, .values = before, .items = values.operands};
    }
    if ((type.sort != Sort::Number || type.is_list) && type.sort != Sort::Broken) {
      context_.diagnostics
          .report(Problem::WrongType, axis.name.span,
                  fmt::format("'{}' is not a number, so it has no range", axis.name.text))
          .help("list its values in place, as in 'in [a, b]'");
      return {axis.name, context_.broken(values.span)};
    }
    const auto value = [&](syntax::ExprId expr, const Type& wanted) {
      const std::string what = fmt::format("{} of '{}'", wanted.is_list ? "the values" : "the range", axis.name.text);
      return expect_value(context_, expressions_.check(expr), wanted, what);
    };
    if (!axis.last) return {axis.name, value(axis.values, types::list_of(type))};
    return {axis.name, value(axis.values, type), value(*axis.last, type),
            axis.step ? std::optional(value(*axis.step, type)) : std::nullopt};
  }

  Context& context_;
  ExpressionChecker& expressions_;
  Names<size_t> scenarios_;
  Names<bool> fitted_;
};

}  // namespace

void check_questions(Context& context, ExpressionChecker& expressions, Extent extent) {
  check_own_metrics(context, expressions);
  QuestionChecker checker(context, expressions);
  if (extent == Extent::Whole || !context.tree.finds.empty()) {
    for (size_t i = 0; i < context.tree.scenarios.size(); ++i) checker.declare_scenario(i);
  }
  if (extent == Extent::Whole) {
    for (const syntax::Scenario& scenario : context.tree.scenarios) checker.scenario(scenario);
    for (const syntax::Sweep& sweep : context.tree.sweeps) context.model.sweeps.push_back(checker.sweep(sweep));
  }
  for (const syntax::Find& find : context.tree.finds) context.model.finds.push_back(checker.find(find));
  for (const syntax::Fit& fit : context.tree.fits) context.model.fits.push_back(checker.fit(fit));
  for (const syntax::ExprId expect : context.tree.expects)
    context.model.expects.push_back(checker.condition(expect, "what follows 'expect'"));
  for (const syntax::ExprId query : context.tree.queries) {
    TermId term = expressions.check(query);
    if (context.type(term).sort != Sort::Condition)
      term = expect_type(context, term, types::any_number, "what is evaluated");
    context.model.queries.push_back(expect_variables(context, term, {Variable::Metric}));
  }
}

}  // namespace headway::check
