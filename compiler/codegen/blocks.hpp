#pragma once

#include "compiler/codegen/plan.hpp"
#include "compiler/codegen/step_writer.hpp"

namespace headway::codegen {

/// Lays the steps' records out in the plan's image, and makes their code its program. In a small model each step gets a
/// block of its own, whose branches the processor can learn; in a large one, steps of the same shape share a block.
void assemble(IdVector<sim::RecordId, Step> steps, Plan& plan);

}  // namespace headway::codegen
