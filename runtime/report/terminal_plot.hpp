#pragma once

#include <string>

#include "runtime/report/html/chart.hpp"

namespace headway::report {

/// The chart in characters. Empty if it has no values.
std::string plot(html::Chart chart);

}  // namespace headway::report
