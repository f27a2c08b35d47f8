// What `iostat -x` prints.
#pragma once

#include "runtime/data/rows.hpp"

namespace headway::data {

bool is_iostat(LineReader& lines);

/// A row for each device in each report, under iostat's own names. The first column is `device`, and `report` is added,
/// which counts from 1.
std::unique_ptr<Rows> iostat_rows(const graph::DataFile& file, LineReader lines);

}  // namespace headway::data
