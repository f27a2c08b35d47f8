#pragma once

#include "compiler/study/run.hpp"
#include "runtime/results/study.hpp"

namespace headway::study {

/// Carries out the model's fits in their order, and gives `calibrated` the values. Gives nothing after reporting a
/// fault. If interrupted, it gives those that have finished, and the best so far of the one under way.
std::optional<std::vector<results::Fit>> calibrate(const Session& session, Model& calibrated);

}  // namespace headway::study
