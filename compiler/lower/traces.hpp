#pragma once

#include "compiler/lower/evaluation.hpp"

namespace headway::lower {

/// A call of trace(). Its format supplies what neither the call nor the workload gives.
graph::Trace lower_trace(Evaluation& evaluation, const check::Term& call, const check::Workload& workload);

}  // namespace headway::lower
