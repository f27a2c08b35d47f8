#pragma once

#include "compiler/codegen/jit.hpp"
#include "compiler/study/compile.hpp"
#include "runtime/results/results.hpp"
#include "runtime/sim/options.hpp"

namespace headway::study {

enum class Engines : uint8_t { Both, Analytic, Simulator };

struct RunOptions {
  Engines engines = Engines::Both;
  sim::Options simulation{};
};

/// Solves and simulates one graph. Gives nothing after reporting a fault in the model or its data.
std::optional<results::Run> run(Workspace& workspace, const std::shared_ptr<const graph::Graph>& graph,
                                const RunOptions& options, codegen::Jit& jit, sim::Monitor& monitor);

/// Reads every trace to its end, and reports what is wrong in them.
void verify_traces(Workspace& workspace, const graph::Graph& graph);

}  // namespace headway::study
