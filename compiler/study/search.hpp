// Answers `find`.
#pragma once

#include "compiler/study/run.hpp"
#include "runtime/results/study.hpp"

namespace headway::study {

/// For the model's find of this index, on top of the changes. Gives nothing after reporting errors, or if interrupted.
std::optional<results::Found> search(const Session& session, const Changes& changes, size_t index);

}  // namespace headway::study
