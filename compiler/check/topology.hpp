#pragma once

#include "compiler/check/steps.hpp"

namespace headway::check {

/// Checks the routes and named paths, that each workload has one route, and that paths recur only as a last step.
void check_topology(Context& context, StepChecker& steps);

}  // namespace headway::check
