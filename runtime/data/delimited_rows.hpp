#pragma once

#include "runtime/data/rows.hpp"

namespace headway::data {

/// A table as people save it, or a trace format that is one.
std::unique_ptr<Rows> delimited_rows(const graph::DataFile& file, LineReader lines);

}  // namespace headway::data
