// Metrics in expressions: dotted names such as `web.response.p99`, and those that a model declares with `metric`.
#pragma once

#include "compiler/check/expressions.hpp"

namespace headway::check {

/// Checks the end of a dotted name, which gives it its type. Lowering finds out whether the model has such a subject.
TermId check_metric(Context& context, ExpressionChecker& expressions, const syntax::Expr& expr, const Scope& scope);

bool is_own_metric(const Context& context, const syntax::Name& name);
/// Adds them to the model.
void check_own_metrics(Context& context, ExpressionChecker& expressions);

}  // namespace headway::check
