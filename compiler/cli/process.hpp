// What a program that runs the command sets up first.
#pragma once

#include "compiler/cli/command.hpp"

namespace headway::cli {

/// Ctrl-C sets the flag. A closed pipe and a limit on file size become errors of writing, and exhausted memory a
/// message.
void prepare_process(const sim::Monitor& monitor, std::atomic<bool>& interrupted);

/// Call it before any other thread exists.
Console standard_console();

}  // namespace headway::cli
