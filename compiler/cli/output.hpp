// Results as text, and where that goes. What cannot be written goes to the next best place, and FileError is thrown.
#pragma once

#include "compiler/cli/arguments.hpp"
#include "compiler/cli/command.hpp"
#include "runtime/results/study.hpp"

namespace headway::cli {

/// Whoever reads the results has had enough, as `head` does.
struct ClosedPipe : std::exception {};

std::string write_report(const results::Study& study, Format format);
std::string write_report(const std::vector<inspect::Description>& descriptions, Format format);

/// Before a long run: the path must be writable, and none of the inputs, which `kind` names.
void prepare_output(const std::string& path, const std::vector<std::string>& inputs, std::string_view kind);
/// Throws FileError if the file holds anything but this text.
void spare_content(const std::string& path, const std::string& text);
void print(const Console& console, const std::string& text, const std::string& earlier_fault = "");
/// To the file, if there is one.
void deliver(const Console& console, const std::optional<std::string>& path, const std::string& text);

}  // namespace headway::cli
