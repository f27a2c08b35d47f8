// The readers of text files, among which open_rows() chooses.
#pragma once

#include "runtime/data/rows.hpp"

namespace headway::data {

/// A table as people save it, or a trace format that is one.
std::unique_ptr<Rows> delimited_rows(const graph::DataFile& file, LineReader lines);

/// A log in which not every line is a request, or in which times must be added up: blkparse's, DiskSim's or an iolog.
std::unique_ptr<Rows> event_log_rows(const graph::DataFile& file, LineReader lines);
bool is_blkparse_event(std::span<const std::string_view> cells);

/// What fio's write_lat_log writes: for each request the time in ms, its latency in ns, its direction and its size, and
/// with log_offset its offset. The logs of bandwidth and IOPS are alike, but have another value in second place.
std::unique_ptr<Rows> fio_latency_rows(const graph::DataFile& file, LineReader lines);

}  // namespace headway::data
