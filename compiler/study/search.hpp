// Answers `find`.
#pragma once

#include "compiler/study/run.hpp"
#include "runtime/results/study.hpp"

namespace headway::study {

/// For the model's find of this index, on top of the changes that gave the variant. Gives nothing after reporting
/// errors, or if interrupted.
std::optional<results::Found> search(const Session& session, const Changes& changes, const Variant& variant,
                                     size_t index);

}  // namespace headway::study
