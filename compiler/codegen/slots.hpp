#pragma once

#include "compiler/codegen/passes.hpp"
#include "compiler/codegen/step_writer.hpp"

namespace headway::codegen {

/// Gives a slot to each loop counter, and to each variable that has some effect; the others are never computed. Slots
/// of different workloads overlap.
Slots assign_slots(const graph::Graph& graph, const Passes& passes);

}  // namespace headway::codegen
