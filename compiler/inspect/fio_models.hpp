// The models that are made from fio's results.
#pragma once

#include "compiler/inspect/description.hpp"
#include "runtime/data/fio_results.hpp"

namespace headway::inspect {

struct FioRun : data::FioResult {
  std::string path;
  size_t order;
};

/// Their paths, each once and on a line of its own.
std::string list_of_files(const std::vector<FioRun>& runs);

/// A flash drive or a disk. Nothing unless there are random jobs of at least two sorts: reads, writes and mixes.
std::optional<std::string> drive_model(std::vector<FioRun> runs, std::vector<std::string> remarks);

}  // namespace headway::inspect
