// Lowering: from a checked model to the graph. It evaluates what is fixed, and writes out each workload's route.
//
//   device link : queue { servers = 2 * 2, service = size / 100 MB/s }
//   workload w { users = 1, size = 1 MB }
//   topology { w -> repeat(3) { link } }
//
// gives a graph::Queue with 4 servers, and the nodes Assign (size) -> Repeat (3) -> Loop, whose body is a Visit for
// 0.01 s and whose exit is Finish. `headway emit --stage graph` prints them.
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

/// Which named paths get metrics, at some cost in speed.
enum class PathMetrics : uint8_t { AskedFor, All };

/// Evaluates a model that has checked without errors, and builds its graph. Gives nothing if a value is wrong.
std::optional<Lowered> lower(const check::Model& model, const Sources& sources, EmpiricalTables& tables,
                             Diagnostics& diagnostics, PathMetrics paths = PathMetrics::AskedFor);

/// The value of a term that stands by itself, such as a flag's.
std::optional<double> lower_constant(const check::Model& model, check::TermId term, std::string_view what,
                                     const Sources& sources, Diagnostics& diagnostics);

}  // namespace headway::lower
