#pragma once

#include "compiler/check/expressions.hpp"

namespace headway::check {

/// All but its route.
Workload check_workload(Context& context, ExpressionChecker& expressions,
                        const syntax::WorkloadDeclaration& declaration);

}  // namespace headway::check
