#pragma once

#include "runtime/data/rows.hpp"

namespace headway::data {

/// What fio's write_lat_log writes: for each request the time in ms, its latency in ns, its direction and its size, and
/// with log_offset its offset. The logs of bandwidth and IOPS are alike, but have another value in second place.
std::unique_ptr<Rows> fio_latency_rows(const graph::DataFile& file, LineReader lines);

}  // namespace headway::data
