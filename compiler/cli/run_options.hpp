#pragma once

#include "compiler/cli/arguments.hpp"

namespace headway::cli {

/// These report faulty flags to the workspace.
study::RunOptions run_options(const Arguments& arguments, study::Workspace& workspace);
Format output_format(const Arguments& arguments, study::Workspace& workspace);

}  // namespace headway::cli
