#pragma once

#include "compiler/check/model.hpp"

namespace headway::check {

/// Gives each Batch its line and its sums. The model must have no errors.
void plan_batches(Model& model);

}  // namespace headway::check
