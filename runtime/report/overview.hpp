#pragma once

#include "runtime/report/document.hpp"
#include "runtime/results/study.hpp"

namespace headway::report {

/// Those that the questions are about come first; then, of many, the slowest.
std::vector<graph::WorkloadId> workloads_by_interest(const results::Study& study);

/// What a reader in a hurry needs of the first run: p99, what makes the tail, what limits the load and what to change.
/// Or else why there is no answer.
Section give_overview(const results::Study& study);

}  // namespace headway::report
