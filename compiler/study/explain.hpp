// Why a run is as slow as it is. The runs that this takes are apart from the run itself, whose figures stay as they
// are.
#pragma once

#include "compiler/study/run.hpp"

namespace headway::study {

/// Adds the shares of the critical path and an explanation to the run's simulation, as far as `options.insight` asks
/// for them. If there can be none, a note says why. Throws what a simulation does.
void explain(results::Run& run, const RunOptions& options, codegen::Jit& jit, sim::Monitor& monitor);

}  // namespace headway::study
