// The answers to a model's questions, in words.
#pragma once

#include "runtime/report/document.hpp"
#include "runtime/results/study.hpp"

namespace headway::report {

/// The expectations that are not met come first. The note on metastability is given once, or not at all if the rest of
/// the report has it.
Section describe_answers(const results::Study& study, bool knows_of_metastability = false);

/// A line for each expect that does not hold, and each find without a solution.
std::vector<std::string> unmet_questions(const results::Study& study);

}  // namespace headway::report
