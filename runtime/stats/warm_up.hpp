#pragma once

#include <span>

#include "runtime/stats/interval.hpp"

namespace headway::stats {

/// Whether a series has left its start behind. By White's MSER rule, the transient ends where cutting it off leaves the
/// mean of the rest with the smallest standard error; a cut in the second half means that it has not ended yet.
bool has_settled(std::span<const Ratio> windows);

}  // namespace headway::stats
