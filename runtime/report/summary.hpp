#pragma once

#include "runtime/report/document.hpp"
#include "runtime/results/study.hpp"

namespace headway::report {

/// The report for people: the first run in full, the others in tables, and the answers to the questions.
Document summarize(const results::Study& study);

}  // namespace headway::report
