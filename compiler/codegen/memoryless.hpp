#pragma once

#include <map>

#include "compiler/codegen/passes.hpp"

namespace headway::codegen {

/// The mean service time of each queue that kernel/memoryless.hpp can stand in for: one that shares its servers at
/// constant speed, and to which every visit brings a fresh exponential time of that mean.
std::map<graph::DeviceId, double> find_memoryless_queues(const graph::Graph& graph, const Passes& passes,
                                                         PassReport& report);

}  // namespace headway::codegen
