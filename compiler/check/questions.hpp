#pragma once

#include "compiler/check/check.hpp"
#include "compiler/check/expressions.hpp"

namespace headway::check {

/// Scenarios, sweeps, finds and expects.
void check_questions(Context& context, ExpressionChecker& expressions, Extent extent);

}  // namespace headway::check
