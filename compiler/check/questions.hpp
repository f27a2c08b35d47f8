#pragma once

#include "compiler/check/expressions.hpp"

namespace headway::check {

/// Scenarios, sweeps, finds and expects.
void check_questions(Context& context, ExpressionChecker& expressions);

}  // namespace headway::check
