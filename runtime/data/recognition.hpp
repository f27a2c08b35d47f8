// Telling a trace's format from its first lines. Nothing is taken from the reader.
#pragma once

#include "runtime/data/line_reader.hpp"
#include "runtime/graph/graph.hpp"

namespace headway::data {

struct Recognition {
  graph::DataFormat format;
  /// Whether only the look of the columns says so.
  bool is_guess;
};

/// A table with a header of its own has no format.
std::optional<Recognition> recognise_format(LineReader& lines);

/// Throws DataError if the file is not laid out as this format is, but as another.
void require_format(LineReader& lines, graph::DataFormat format);

/// Whether it is what fio's write_lat_log writes, or write_bw_log or write_iops_log.
bool is_fio_latency_log(LineReader& lines);

}  // namespace headway::data
