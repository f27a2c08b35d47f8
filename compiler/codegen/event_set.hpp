#pragma once

#include "compiler/codegen/plan.hpp"

namespace headway::codegen {

/// A tournament of a few timers is written out with no loop, and one of many serves any size. The plan's stations
/// must all have been added.
void choose_event_set(const Passes& passes, Plan& plan);

}  // namespace headway::codegen
