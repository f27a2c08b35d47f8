#pragma once

#include "runtime/report/document.hpp"
#include "runtime/results/study.hpp"

namespace headway::report {

/// The report for people: the answers to the questions, the first run in brief and in full, and the others in tables.
Document summarize(const results::Study& study);

}  // namespace headway::report
