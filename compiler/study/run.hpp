#pragma once

#include "compiler/codegen/jit.hpp"
#include "compiler/machine/passes/passes.hpp"
#include "compiler/study/compile.hpp"
#include "runtime/results/results.hpp"
#include "runtime/sim/options.hpp"

namespace headway::study {

enum class Engines : uint8_t { Both, Analytic, Simulator };

/// How far a study explains its base run and its scenarios: a traced run gives shares and waterfalls.
enum class Insight : uint8_t { None, Trace, Experiments };

struct RunOptions {
  Engines engines = Engines::Both;
  sim::Options simulation{};
  std::set<machine::PassId> without{};
  /// If set, the simulator goes on until this accepts the run so far.
  std::function<bool(const results::Run&)> is_enough{};
  Insight insight = Insight::None;
};

/// Reports it if no workload sends anything.
bool has_load(const graph::Graph& graph, Diagnostics& diagnostics);

/// Solves and simulates one graph. Gives nothing after reporting a fault in the model or its data. Several threads may
/// call it, each with its own diagnostics.
std::optional<results::Run> run(const Sources& sources, Diagnostics& diagnostics,
                                const std::shared_ptr<const graph::Graph>& graph, const RunOptions& options,
                                codegen::Jit& jit, sim::Monitor& monitor);

/// What the runs of one command share.
struct Session {
  Workspace& workspace;
  const Model& model;
  RunOptions options;
  codegen::Jit& jit;
  sim::Monitor& monitor;

  std::optional<results::Run> run(const std::shared_ptr<const graph::Graph>& graph, const RunOptions& how,
                                  Diagnostics& diagnostics) const {
    return study::run(workspace.sources, diagnostics, graph, how, jit, monitor);
  }
};

/// Reads every trace and every table of measurements to its end, and reports what is wrong in them.
void verify_data(Workspace& workspace, const Variant& variant);

}  // namespace headway::study
