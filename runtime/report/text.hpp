#pragma once

#include <string>

#include "runtime/results/results.hpp"

namespace headway::report {

/// One screen: the main metrics from both engines side by side, and what they mean.
std::string as_text(const results::Study& study);

}  // namespace headway::report
