// Logs in which not every line is a request, or in which times must be added up.
#pragma once

#include "runtime/data/rows.hpp"

namespace headway::data {

/// The Q events of blkparse's usual output, or the D events if there are none.
std::unique_ptr<Rows> blkparse_rows(const graph::DataFile& file, LineReader lines);
/// Versions 2 and 3 of fio's iolog.
std::unique_ptr<Rows> fio_log_rows(const graph::DataFile& file, LineReader lines);
/// DiskSim's validation traces. A request's time is the sum of the service times and gaps before it.
std::unique_ptr<Rows> disksim_rows(const graph::DataFile& file, LineReader lines);

bool is_blkparse_event(std::span<const std::string_view> cells);

}  // namespace headway::data
