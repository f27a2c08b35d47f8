// Why a run is as slow as it is. The runs that this takes are apart from the run itself, whose figures stay as they
// are.
#pragma once

#include "compiler/study/run.hpp"

namespace headway::study {

/// Adds the metrics of the named paths, the shares of the critical path and an explanation, or else a note on why there
/// is none. The changes are those that the run was made with. Its graph gains the paths, so conditions that were
/// compiled for it must have been judged. False after reporting a fault.
bool explain(const Session& session, const Changes& changes, results::Run& run);

}  // namespace headway::study
