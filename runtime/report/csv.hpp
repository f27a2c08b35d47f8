#pragma once

#include <string>

#include "runtime/results/study.hpp"

namespace headway::report {

/// One row for each run, engine and metric, in base units. An engine with no answer has one row with its status.
std::string as_csv(const results::Study& study);

}  // namespace headway::report
