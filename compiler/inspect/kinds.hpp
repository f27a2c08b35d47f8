// The description of each kind of data. They throw FileError and DataError.
#pragma once

#include "compiler/inspect/columns.hpp"
#include "compiler/inspect/description.hpp"
#include "compiler/inspect/trace_profile.hpp"
#include "runtime/data/fio_results.hpp"
#include "runtime/data/iostat.hpp"

namespace headway::inspect {

/// There are latencies only if the trace has recorded them.
Description describe_trace(const std::string& path, const Guess& guess, const TraceProfile& profile,
                           const data::Observations& latencies);
std::string model_of_trace(const std::string& path, const Guess& guess, const TraceProfile& profile);

struct FioFile {
  std::string path;
  std::vector<data::FioResult> results;
};

/// Several files are one curve over the queue depth.
Description describe_fio_results(const std::vector<FioFile>& files);
Description describe_iostat(const std::string& path, const data::IostatReports& next_report);
Description describe_table(const std::string& path, const Preview& preview);

}  // namespace headway::inspect
