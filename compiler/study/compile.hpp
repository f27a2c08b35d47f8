#pragma once

#include <memory>
#include <string>
#include <vector>

#include "compiler/syntax/diagnostics.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::study {

/// The text that a command has read, and what it has found wrong with it.
struct Workspace {
  Sources sources;
  Diagnostics diagnostics;
};

/// Gives nothing after reporting why the file cannot be read.
std::optional<FileId> load_model(Workspace& workspace, const std::string& path);

/// Text to graph. Each setting is `name = value`. Gives null after reporting errors.
std::shared_ptr<const graph::Graph> compile(Workspace& workspace, FileId model,
                                            const std::vector<std::string>& settings = {});

/// The value of a flag such as `--duration 90s`, in base units. Gives nothing after reporting errors.
std::optional<double> evaluate_flag(Workspace& workspace, const std::string& flag, const std::string& text,
                                    Dimension dimension);

}  // namespace headway::study
