#pragma once

#include "compiler/lower/context.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::lower {

/// Reports formulas that can take a value which their role forbids, such as a negative time.
///
/// It looks for an example among the ends and some inner points of each distribution, so it never rejects a sound
/// model. What it misses, the simulator catches when the value comes up.
void verify_values(const Context& context);

void report(const graph::ValueError& error, const Sources& sources, Diagnostics& diagnostics);

}  // namespace headway::lower
