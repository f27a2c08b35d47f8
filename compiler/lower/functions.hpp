#pragma once

#include "compiler/lower/evaluation.hpp"

namespace headway::lower {

/// A call of an arithmetic function or a random value, in terms of the graph's operators and distributions.
graph::ExprId lower_call(Evaluation& evaluation, check::TermId call);

}  // namespace headway::lower
