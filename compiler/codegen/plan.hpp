#pragma once

#include <string>
#include <vector>

#include "compiler/codegen/passes.hpp"
#include "compiler/codegen/program.hpp"
#include "runtime/sim/image.hpp"
#include "runtime/sim/recurrences/stages.hpp"

namespace headway::codegen {

struct Plan {
  Program program;
  sim::Image image;
  /// Labels for whoever reads the IR.
  std::vector<std::string> block_names;
  /// If it has these, its program has their functions and no event loop.
  std::optional<sim::Recurrences> recurrences{};
  PassReport report{};
};

/// Decides what the simulator does for each step of the graph, in terms of the kernel's routines.
Plan plan(const graph::Graph& graph, const Passes& passes = {});

}  // namespace headway::codegen
