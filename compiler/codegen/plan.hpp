#pragma once

#include <string>
#include <vector>

#include "compiler/codegen/program.hpp"
#include "runtime/sim/image.hpp"

namespace headway::codegen {

struct Plan {
  Program program;
  sim::Image image;
  /// Labels for whoever reads the IR.
  std::vector<std::string> block_names;
};

/// Decides what the simulator does for each step of the graph, in terms of the kernel's routines.
Plan plan(const graph::Graph& graph);

}  // namespace headway::codegen
