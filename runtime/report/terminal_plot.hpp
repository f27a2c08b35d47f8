#pragma once

#include <string>

#include "runtime/results/study.hpp"

namespace headway::report {

/// The metric over a sweep, in characters. Empty if it has no values.
std::string plot_sweep(const results::Study& study, const results::Sweep& sweep, const results::MetricKey& key);

}  // namespace headway::report
