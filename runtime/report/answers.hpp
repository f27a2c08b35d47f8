// The answers to a model's questions, in words.
#pragma once

#include "runtime/report/document.hpp"
#include "runtime/results/study.hpp"

namespace headway::report {

Section describe_answers(const results::Study& study);

/// A line for each expect that does not hold, and each find without a solution.
std::vector<std::string> unmet_questions(const results::Study& study);

}  // namespace headway::report
