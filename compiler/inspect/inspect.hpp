#pragma once

#include "compiler/inspect/description.hpp"
#include "compiler/study/compile.hpp"

namespace headway::inspect {

struct Request {
  std::vector<std::string> paths;
  /// With either, the files are traces and nothing is guessed.
  std::optional<graph::DataFormat> format;
  std::optional<std::string> columns;
};

/// One for each file, except that results of fio share one. Gives nothing after reporting errors.
std::optional<std::vector<Description>> describe(const Request& request, study::Workspace& workspace);

}  // namespace headway::inspect
