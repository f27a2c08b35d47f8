#pragma once

#include "compiler/study/run.hpp"
#include "runtime/results/study.hpp"

namespace headway::study {

/// Carries out the model's fits in their order, and gives `calibrated` the values. Gives nothing after reporting a
/// fault, or if interrupted.
std::optional<std::vector<results::Fit>> calibrate(const Session& session, Model& calibrated);

}  // namespace headway::study
