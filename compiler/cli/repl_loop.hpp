#pragma once

#include "compiler/cli/arguments.hpp"
#include "compiler/cli/command.hpp"
#include "compiler/repl/evaluator.hpp"

namespace headway::cli {

/// Reads and answers until the input ends. With piped input, any error makes the status BadInput.
ExitStatus run_repl(const Arguments& arguments, const Console& console, repl::Tools& tools);

}  // namespace headway::cli
