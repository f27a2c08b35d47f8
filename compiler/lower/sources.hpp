#pragma once

#include "compiler/lower/context.hpp"

namespace headway::lower {

/// Where a workload's requests come from. Throws Abandon.
decltype(graph::Workload::source) lower_source(Context& context, const check::Workload& workload);
/// Gives nothing if each arrival is one request. The workload must have its source. Throws Abandon.
std::optional<graph::Formula> lower_at_once(Context& context, const check::Workload& workload,
                                            const graph::Workload& lowered);

}  // namespace headway::lower
