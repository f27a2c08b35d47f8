#pragma once

#include "compiler/lower/context.hpp"

namespace headway::lower {

/// Where a workload's requests come from. Throws Abandon.
decltype(graph::Workload::source) lower_source(Context& context, const check::Workload& workload);

}  // namespace headway::lower
