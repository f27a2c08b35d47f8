#pragma once

#include "runtime/results/outlook.hpp"
#include "runtime/sim/image.hpp"
#include "runtime/sim/options.hpp"

namespace headway::sim {

/// One run of fixed length often has no intervals. If a verdict needs them, this repeats the whole run with other
/// seeds, until the options' `is_enough` accepts the means or the work cap is near. The run's own figures stay.
void repeat_until_enough(const Simulator& simulator, const results::Outlook& outlook, const Options& options,
                         Monitor& monitor, results::Simulated& first);

}  // namespace headway::sim
