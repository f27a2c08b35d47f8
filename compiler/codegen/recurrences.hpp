#pragma once

#include "compiler/codegen/plan.hpp"

namespace headway::codegen {

/// Replaces the plan's event loop with recurrences, if the graph has only renewal arrivals, queues that serve in order
/// and drop nobody, and no way for a request to affect an earlier one. The plan's accounts and devices stay.
void find_recurrences(const graph::Graph& graph, const Passes& passes, Plan& plan);

}  // namespace headway::codegen
