// Values that read the simulation as it runs: states, counts and recent metrics. All of these throw Abandon.
#pragma once

#include "compiler/lower/evaluation.hpp"

namespace headway::lower {

/// Its number among all of its device's.
graph::ExprId one_member(Evaluation& evaluation, const check::Target& target, Span span);

graph::ExprId lower_state(Evaluation& evaluation, const check::Term& state);
/// `what` is Present or Waiting.
graph::ExprId lower_count(Evaluation& evaluation, graph::Op what, const check::Term& device);
/// A metric inside recent().
graph::ExprId lower_recent(Evaluation& evaluation, const check::Term& metric);

}  // namespace headway::lower
