#pragma once

#include "runtime/report/document.hpp"
#include "runtime/results/study.hpp"

namespace headway::report {

/// The values, each row's error, the warnings, and a chart for each metric.
Section describe_fit(const results::Fit& fit);

}  // namespace headway::report
