// Several runs of one model, side by side. A metric's key means the same in all of them.
#pragma once

#include <span>

#include "runtime/report/cells.hpp"
#include "runtime/report/document.hpp"
#include "runtime/results/study.hpp"

namespace headway::report {

std::span<const results::Run> runs_of(const results::Study& study, const results::Sweep& sweep);

/// Whether it differs among the runs by more than a few percent.
bool varies(std::span<const results::Run> runs, const results::MetricKey& key);
/// At most this many devices, by their highest load in any of the runs.
std::vector<graph::DeviceId> busiest_devices(std::span<const results::Run> runs, size_t most);

Section compare_scenarios(const results::Study& study, Cells& cells);
Section tabulate_sweep(const results::Study& study, const results::Sweep& sweep, Cells& cells);

}  // namespace headway::report
