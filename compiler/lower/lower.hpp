#pragma once

#include <optional>

#include "compiler/check/model.hpp"
#include "compiler/syntax/diagnostics.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::lower {

/// Evaluates a model that has checked without errors, and builds its graph. Gives nothing if a value is wrong.
std::optional<graph::Graph> lower(const check::Model& model, const Sources& sources, Diagnostics& diagnostics);

/// The value of a term that stands by itself, such as a flag's.
std::optional<double> lower_constant(const check::Model& model, check::TermId term, std::string_view what,
                                     const Sources& sources, Diagnostics& diagnostics);

}  // namespace headway::lower
