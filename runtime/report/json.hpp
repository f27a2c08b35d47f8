#pragma once

#include <string>

#include "runtime/results/study.hpp"

namespace headway::report {

/// Every metric, in seconds, bytes and 1/s. The layout is a public contract: see docs/results.md.
std::string as_json(const results::Study& study);

}  // namespace headway::report
