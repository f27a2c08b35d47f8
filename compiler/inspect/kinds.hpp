// The description of each kind of data. They throw FileError and DataError.
#pragma once

#include "compiler/inspect/columns.hpp"
#include "compiler/inspect/description.hpp"
#include "runtime/profile/trace_profile.hpp"

namespace headway::inspect {

Description describe_trace(const std::string& path, const Guess& guess, const profile::TraceProfile& profile);
std::string model_of_trace(const std::string& path, const Guess& guess, const profile::TraceProfile& profile);
/// Several files are one curve over the queue depth.
Description describe_fio_results(const std::vector<std::string>& paths);
Description describe_iostat(const std::string& path);
Description describe_table(const std::string& path, const Preview& preview);

}  // namespace headway::inspect
