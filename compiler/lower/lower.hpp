#pragma once

#include <optional>

#include "compiler/lower/empirical_tables.hpp"
#include "compiler/lower/questions.hpp"
#include "compiler/syntax/diagnostics.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::lower {

struct Lowered {
  graph::Graph graph;
  Questions questions;
  /// The paths of all that the model and its questions read.
  std::vector<std::string> data_files;
};

/// Evaluates a model that has checked without errors, and builds its graph. Gives nothing if a value is wrong.
std::optional<Lowered> lower(const check::Model& model, const Sources& sources, EmpiricalTables& tables,
                             Diagnostics& diagnostics);

/// The value of a term that stands by itself, such as a flag's.
std::optional<double> lower_constant(const check::Model& model, check::TermId term, std::string_view what,
                                     const Sources& sources, Diagnostics& diagnostics);

}  // namespace headway::lower
