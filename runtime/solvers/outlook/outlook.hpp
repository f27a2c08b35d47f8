#pragma once

#include "runtime/results/outlook.hpp"

namespace headway::solvers {

/// It takes any model, and leaves out what it cannot work out, such as the loads of a trace. Throws ValueError if it
/// meets a forbidden value.
results::Outlook outlook_of(const graph::Graph& graph);

}  // namespace headway::solvers
